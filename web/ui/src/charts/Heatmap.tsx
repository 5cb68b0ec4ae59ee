import { range } from "d3-array";
import { interpolateMagma } from "d3-scale-chromatic";
import { useMemo } from "preact/hooks";
import { useScales } from "./Plot";
import { clamp, type Domain } from "./scale";

/** Red, green, blue and alpha for each of 256 levels. */
export const PALETTE = range(256).map((level) => {
  const hex = interpolateMagma(level / 255);
  return [1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16)).concat(255);
});

interface Props {
  /** One row for each step of y, lowest first; one value in a row for each step of x. */
  rows: readonly ArrayLike<number>[];
  x: Domain;
  y: Domain;
  /** The values that get the darkest and the brightest colour. */
  levels: Domain;
}

export function Heatmap({ rows, x: across, y: up, levels: [dark, bright] }: Props) {
  const { x, y } = useScales();
  const picture = useMemo(() => paint(rows, [dark, bright]), [rows, dark, bright]);
  return (
    <image
      href={picture}
      x={x(across[0])}
      y={y(up[1])}
      width={x(across[1]) - x(across[0])}
      height={y(up[0]) - y(up[1])}
      preserveAspectRatio="none"
    />
  );
}

function paint(rows: Props["rows"], [dark, bright]: Domain): string | undefined {
  const [width, height] = [rows[0]?.length ?? 0, rows.length];
  if (width === 0) return undefined;
  const image = new ImageData(width, height);
  rows.forEach((row, index) => {
    for (let column = 0; column < width; column++) {
      const share = clamp(((row[column] ?? dark) - dark) / (bright - dark), 0, 1);
      const pixel = (height - 1 - index) * width + column;
      image.data.set(PALETTE[Math.round(255 * share)] ?? [], 4 * pixel);
    }
  });
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas.toDataURL();
}
