import type { Schemas } from "../api";
import { Band, type Domain, Dots, domainOf, Line, Plot, type Point, Rule, Span } from "../charts";

type Stretch = Schemas["Stretch"];

/** Dots tell single minutes apart; beyond this many, they only thicken the line. */
const MOST_DOTS = 90;
const LEAST_MINUTES = 5;

interface Props {
  stretches: readonly Stretch[];
  limitMmhg?: number | null;
  height?: number;
}

/** Pressure and split against time. What could not be measured is a hole, never the last value. */
export function Trend({ stretches, limitMmhg, height = 190 }: Props) {
  const minuteOf = (stretch: Stretch) => stretch.end_s / 60;
  const x = {
    domain: [0, 1.02 * Math.max(LEAST_MINUTES, ...stretches.map(minuteOf))] as Domain,
    label: "Time, min",
  };
  const pressures = stretches.map((at): Point => [minuteOf(at), at.systolic_mmhg]);
  const splits = stretches.map((at): Point => [minuteOf(at), at.si_ms]);
  const intervals = stretches.map((at) => [minuteOf(at), at.si_ci95_ms] as const);
  const mmhg = domainOf([limitMmhg, ...stretches.map((at) => at.systolic_mmhg)], 20);
  const ms = domainOf(
    stretches.flatMap((at) => at.si_ci95_ms ?? []),
    20,
  );
  const holes = holesOf(stretches).map((hole) => <Span key={hole[0]} x={hole} />);
  return (
    <div class="columns trend">
      <Plot
        label="Systolic pressure over time"
        x={x}
        y={{ domain: mmhg, label: "Systolic, mmHg" }}
        height={height}
      >
        {holes}
        {limitMmhg != null && <Rule y={limitMmhg} label="Limit" color="var(--warn)" />}
        <Series points={pressures} />
      </Plot>
      <Plot label="Split over time" x={x} y={{ domain: ms, label: "Split, ms" }} height={height}>
        {holes}
        <Band points={intervals} color="var(--p2)" />
        <Series points={splits} />
      </Plot>
    </div>
  );
}

function Series({ points }: { points: Point[] }) {
  return (
    <>
      <Line points={points} color="var(--p2)" />
      {points.length <= MOST_DOTS && <Dots points={points} color="var(--p2)" radius={3} />}
    </>
  );
}

/** The minutes without a split, each from the point before it, joined where they touch. */
function holesOf(stretches: readonly Stretch[]): Domain[] {
  const holes: [number, number][] = [];
  stretches.forEach(({ si_ms, start_s, end_s }, index) => {
    if (si_ms !== null) return;
    const [before, last] = [stretches[index - 1], holes.at(-1)];
    if (last && before?.si_ms === null) last[1] = end_s / 60;
    else holes.push([(before?.end_s ?? start_s) / 60, end_s / 60]);
  });
  return holes;
}
