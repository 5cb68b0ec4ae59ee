import { Gauge } from "lucide-preact";
import type { Schemas } from "../api";
import { Dots, domainOf, Legend, Line, Plot, type Point, type Spread, Whiskers } from "../charts";
import { Card, List, Row } from "../kit";
import { plural } from "../kit/format";
import { useVisits } from "./visits";

type Visit = Schemas["Visit"];

const DAY_MS = 86_400_000;
const ESTIMATE = "var(--p2)";

/** A subject's split, pressures and references over time, and the way to their calibration. */
export function SubjectTrend({ subject }: { subject: Schemas["Subject"] }) {
  const visits = useVisits(subject.id).value ?? [];
  const shown = visits.filter(({ summary, reference }) => summary?.si_ms != null || reference);
  const cuffs = visits.filter((visit) => visit.cuff).length;
  return (
    <>
      {shown.length > 1 && <Trends visits={shown} />}
      <List>
        <Row
          icon={Gauge}
          title="Calibrate blood pressure"
          detail={`From heart sounds. ${plural(cuffs, "cuff reading")} so far.`}
          href={`#/subjects/${subject.id}/calibration`}
        />
      </List>
    </>
  );
}

function Trends({ visits }: { visits: Visit[] }) {
  const timed = visits
    .map((visit) => ({ ...visit, at: Date.parse(visit.started_at) }))
    .sort((one, other) => one.at - other.at);
  const series = (value: (visit: Visit) => number | null | undefined) =>
    timed.map((visit): Point => [visit.at, value(visit)]);
  const split = series(({ summary }) => summary?.si_ms);
  const estimate = series(({ summary }) => summary?.systolic_mmhg);
  const reference = series(({ reference }) => reference?.systolic_mmhg);
  const spread = timed.map(({ at, summary }): Spread => [at, summary?.systolic_ci95_mmhg]);
  const ends = spread.flatMap(([at, range]) => (range ?? []).map((end): Point => [at, end]));
  const x = timeAxis(timed[0]?.at ?? 0, timed.at(-1)?.at ?? 0);
  const heights = (...all: Point[][]) =>
    domainOf(
      all.flat().map(([, value]) => value),
      20,
    );
  return (
    <div class="columns">
      <Card title="Split" hint="A2 to P2, in each session.">
        <Plot label="The split over time" x={x} y={{ domain: heights(split), label: "ms" }}>
          <Line points={split} width={1} />
          <Dots points={split} />
        </Plot>
      </Card>
      <Card
        title="Systolic pulmonary pressure"
        hint="With its 95 % interval, by the equation of each result."
      >
        <Plot
          label="Estimated and reference pressures over time"
          x={x}
          y={{ domain: heights(ends, reference), label: "mmHg" }}
        >
          <Line points={estimate} color={ESTIMATE} width={1} />
          <Whiskers points={spread} color={ESTIMATE} />
          <Dots points={estimate} color={ESTIMATE} />
          <Dots points={reference} radius={5} hollow />
        </Plot>
        <Legend series={{ Estimate: ESTIMATE, "Reference (ring)": "var(--ink)" }} />
      </Card>
    </div>
  );
}

function timeAxis(first: number, last: number) {
  const margin = Math.max(0.12 * (last - first), 60_000);
  const style: Intl.DateTimeFormatOptions =
    last - first < DAY_MS ? { timeStyle: "short" } : { dateStyle: "medium" };
  return {
    domain: [first - margin, last + margin] as const,
    ticks: last - first < 60_000 ? [first] : [first, last],
    format: (at: number) => new Date(at).toLocaleString(undefined, style),
  };
}
