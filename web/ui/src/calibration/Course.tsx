import { useState } from "preact/hooks";
import type { Schemas } from "../api";
import { Band, Dots, domainOf, Legend, Line, Plot, type Point, type Spread } from "../charts";
import type { Axis } from "../charts/Plot";
import { Button, Table } from "../kit";
import { dateTime, fixed } from "../kit/format";
import { estimated } from "./pressures";

const LONGEST_INTERVAL_S = 3;
const LEAST_SPAN_MMHG = 40;
const DIASTOLIC = "var(--muted)";

interface Props {
  course: Schemas["Course"];
  time: Axis;
}

/** Blood pressure beat by beat. A pause is a hole, and a bound is a ring at the range's edge. */
export function CoursePlot({ course, time, height }: Props & { height: number }) {
  const { beats, margin_mmhg, range_mmhg } = course;
  const series = (key: "systolic_mmhg" | "diastolic_mmhg") =>
    beats.flatMap((beat, index): Point[] => {
      const paused = beat.at_s - (beats[index - 1]?.at_s ?? beat.at_s) > LONGEST_INTERVAL_S;
      const point: Point = [beat.at_s, beat[key]];
      return paused ? [[beat.at_s, null], point] : [point];
    });
  const [systolic, diastolic] = [series("systolic_mmhg"), series("diastolic_mmhg")];
  const band = systolic.map(
    ([at, value]): Spread => [
      at,
      value == null ? null : [value - margin_mmhg, value + margin_mmhg],
    ],
  );
  const bounds = beats.map(
    ({ at_s, beyond }): Point => [at_s, beyond && range_mmhg[beyond === "above" ? 1 : 0]],
  );
  const values = [...systolic, ...diastolic, ...bounds].map(([, value]) => value);
  return (
    <Plot
      label="Estimated blood pressure, beat by beat"
      height={height}
      x={time}
      y={{ domain: domainOf(values, LEAST_SPAN_MMHG), label: "mmHg" }}
    >
      <Band points={band} />
      <Line points={systolic} />
      <Line points={diastolic} color={DIASTOLIC} dashed />
      <Dots points={bounds} color="var(--warn)" radius={3} hollow />
    </Plot>
  );
}

/** The plot, what it rests on, and its table. */
export function CourseDetail({ course, time }: Props) {
  const [listed, setListed] = useState(false);
  const series = { Systolic: "var(--ink)", Diastolic: DIASTOLIC };
  return (
    <>
      <CoursePlot course={course} time={time} height={200} />
      <div class="cluster spread">
        <Legend series={{ ...series, "Beyond the calibrated range": "var(--warn)" }} />
        <Button pressed={listed} onClick={() => setListed(!listed)}>
          Table by beat
        </Button>
      </div>
      <p class="muted small">
        From heart sounds, over seven beats, ±{fixed(course.margin_mmhg)} mmHg, by the calibration
        of {dateTime(course.calibrated_at)}. {course.caveats.map((note) => note.message).join(" ")}
      </p>
      {listed && (
        <Table
          label="Blood pressure by beat"
          items={course.beats}
          columns={{
            "Time, s": (beat) => fixed(beat.at_s, 1),
            "Pressure, mmHg": (beat) => estimated(beat, course),
          }}
        />
      )}
    </>
  );
}
