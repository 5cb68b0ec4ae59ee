import { max, pairs } from "d3-array";
import type { Schemas } from "../api";
import { Dots, Plot, type Point, Rule, Span } from "../charts";
import { clock } from "../kit/format";
import { TRIGGERS } from "./triggers";

interface Props {
  result: Schemas["Analysis"];
  events: Schemas["EpisodeEvent"][];
  shown: Schemas["EpisodeEvent"];
}

const LEAST_TOP_BPM = 120;

/** The rate of every beat through an episode, with its arrhythmias and triggers. */
export function HeartRate({ result: { beats, rhythm, duration_s }, events, shown }: Props) {
  const times = beats.flatMap(({ r_s }) => (r_s === null ? [] : [r_s]));
  const rates = pairs(times, (before, at): Point => [at, 60 / (at - before)]);
  const topBpm = Math.max(LEAST_TOP_BPM, 1.2 * (max(rates, ([, bpm]) => bpm) ?? 0));
  return (
    <Plot
      label="The heart rate of each beat through the episode"
      height={190}
      x={{ domain: [0, duration_s], label: "Time, min:s", format: clock }}
      y={{ domain: [0, topBpm], label: "Heart rate, bpm" }}
    >
      {rhythm.map(({ kind, start_s, end_s }) => (
        <Span key={kind + start_s} x={[start_s, end_s]} color="var(--warn)" />
      ))}
      {events.map((event, index) => (
        <Rule
          key={index}
          x={event.at_s}
          label={event === shown ? TRIGGERS[event.trigger] : undefined}
          color={event === shown ? "var(--ink)" : undefined}
        />
      ))}
      <Dots points={rates} color="var(--ecg)" radius={2.5} />
    </Plot>
  );
}
