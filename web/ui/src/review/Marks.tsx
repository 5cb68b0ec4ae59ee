import { tickStep, ticks } from "d3-array";
import { clock } from "../kit/format";
import type { Beat } from "./beats";
import { placeOf, type View, widthOf } from "./view";

/** Wider views than these leave no room for the names of the marks, and then for the marks. */
const NAMED_UP_TO_S = 1.6;
const MARKED_UP_TO_S = 15;
const MARKS = [
  ["r_s", "R", "var(--ecg)"],
  ["s1_s", "S1", "var(--muted)"],
  ["a2_s", "A2", "var(--a2)"],
  ["p2_s", "P2", "var(--p2)"],
] as const;

/** A tinted stretch of the view, with its name. */
export function Shade(props: { view: View; span: View; kind: string; children?: string }) {
  const { view, span, kind, children } = props;
  if (span[1] < view[0] || span[0] > view[1]) return null;
  const left = placeOf(view, Math.max(span[0], view[0]));
  const right = `calc(100% - ${placeOf(view, Math.min(span[1], view[1]))})`;
  return (
    <div class={`shade ${kind}`} style={{ left, right }}>
      {children && <span>{children}</span>}
    </div>
  );
}

/** Where the analysis put each beat's R wave and sounds. */
export function BeatMarks({ view, beats }: { view: View; beats: readonly Beat[] }) {
  if (widthOf(view) > MARKED_UP_TO_S) return null;
  const named = widthOf(view) <= NAMED_UP_TO_S;
  const marks = beats.flatMap((beat) =>
    MARKS.flatMap(([field, name, color]) => {
      const atS = beat[field];
      return atS !== null && view[0] <= atS && atS <= view[1] ? { atS, name, color } : [];
    }),
  );
  return marks.map(({ atS, name, color }) => (
    <div key={name + atS} class={`beat-mark ${name}`} style={{ left: placeOf(view, atS), color }}>
      {named && <span>{name}</span>}
    </div>
  ));
}

export function TimeAxis({ view, count }: { view: View; count: number }) {
  const stepS = tickStep(...view, count);
  const unitS = stepS >= 50 ? 60 : 1;
  const digits = Math.max(0, -Math.floor(Math.log10(stepS)));
  const times = ticks(view[0] / unitS, view[1] / unitS, count).map((tick) => tick * unitS);
  return (
    <div class="time-axis">
      {times.map((atS) => (
        <span key={atS} style={{ left: placeOf(view, atS) }}>
          {clock(atS) + (atS % 1).toFixed(digits).slice(1)}
        </span>
      ))}
    </div>
  );
}
