import { Dots, domainOf, Line, Plot, type Point } from "../charts";

interface Props {
  label: string;
  points: Point[];
  names: [x: string, y: string];
}

/** One measure against another on equal axes, with the line on which they would agree. */
export function Scatter({ label, points, names }: Props) {
  const domain = domainOf(points.flat(), 20);
  return (
    <Plot
      label={label}
      height={260}
      x={{ domain, label: names[0] }}
      y={{ domain, label: names[1] }}
    >
      <Line points={domain.map((end) => [end, end])} color="var(--muted)" width={1} dashed />
      <Dots points={points} color="var(--p2)" />
    </Plot>
  );
}
