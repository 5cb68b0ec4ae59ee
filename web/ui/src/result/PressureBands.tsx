import { Plot, useScales } from "../charts";
import { fixed, interval } from "../kit/format";
import { type Pressure, systolicText } from "./pressure";

const SCALE_TOP_MMHG = 80;
const ROW_PX = 50;
const BAND_PX = 14;

interface Estimate {
  name: string;
  text: string;
  mmhg: number | null;
  band: readonly number[];
}

/** Each pressure as its 95 % interval on a scale, with the estimate marked within it. */
export function PressureBands({ pap }: { pap: Pressure }) {
  const estimates = pap.range === "within" ? withinRange(pap) : [bound(pap)];
  const top = Math.max(SCALE_TOP_MMHG, ...estimates.map(({ band }) => band[1] ?? 0));
  return (
    <Plot
      label={estimates.map(({ name, text }) => `${name} ${text} mmHg`).join(", ")}
      x={{ domain: [0, top], label: "mmHg" }}
      y={{ domain: [estimates.length, 0], ticks: [] }}
      height={50 + ROW_PX * estimates.length}
    >
      {estimates.map((estimate, row) => (
        <EstimateBand key={estimate.name} row={row} {...estimate} />
      ))}
    </Plot>
  );
}

function withinRange(pap: Pressure): Estimate[] {
  const all = [
    ["Systolic", pap.systolic_mmhg, pap.systolic_ci95_mmhg],
    ["Mean", pap.mean_mmhg, pap.mean_ci95_mmhg],
    ["Diastolic", pap.diastolic_mmhg, pap.diastolic_ci95_mmhg],
  ] as const;
  return all.flatMap(([name, mmhg, band]) =>
    band ? [{ name, mmhg, band, text: `${fixed(mmhg)} (${interval(band)})` }] : [],
  );
}

function bound(pap: Pressure): Estimate {
  const edge = pap.systolic_bound_mmhg ?? 0;
  const band = pap.range === "below" ? [0, edge] : [edge, Math.max(SCALE_TOP_MMHG, 1.25 * edge)];
  return { name: "Systolic", text: systolicText(pap), mmhg: null, band };
}

function EstimateBand({ row, name, text, mmhg, band }: Estimate & { row: number }) {
  const { x, y } = useScales();
  const [low = 0, high = 0] = band;
  const bar = { y: 0, height: BAND_PX, rx: BAND_PX / 2 };
  return (
    <g transform={`translate(0 ${y(row + 0.5)})`}>
      <text y={-8}>{name}</text>
      <text class="mark-label" x={x.range[1]} y={-8} text-anchor="end">
        {text}
      </text>
      <rect {...bar} width={x.range[1]} style={{ fill: "var(--raised)" }} />
      <rect {...bar} x={x(low)} width={x(high) - x(low)} class="pressure-band" />
      {mmhg !== null && (
        <rect x={x(mmhg) - 2} y={-4} width={4} height={BAND_PX + 8} rx={2} fill="currentColor" />
      )}
    </g>
  );
}
