import { max, mean, min } from "d3-array";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Schemas } from "../api";
import { type Domain, scale } from "../charts";
import { fitGain } from "../charts/gain";
import { Lane } from "../charts/Lane";
import { useSize } from "../kit/useSize";
import type { View } from "./view";

type Traces = Schemas["Traces"];

interface Step {
  atS: number;
  low: number | null;
  high: number | null;
}

interface Props {
  channel: Schemas["Trace"];
  view: View;
  overview: Traces;
  detail: Traces | undefined;
}

/** One channel of a recording, over the view. */
export function StoredTrace({ channel: { name, unit }, view, overview, detail }: Props) {
  const [canvas, size] = useSize<HTMLCanvasElement>();
  const gain = useRef<Domain | undefined>(undefined);
  const fine = detail ? stepsIn(detail, name, view) : [];
  const coarse = stepsIn(overview, name, view);
  const covered =
    (fine[0]?.atS ?? Infinity) <= Math.max(view[0], coarse[0]?.atS ?? 0) + overview.step_s;
  const steps = [
    ...(covered ? [] : coarse.filter(({ atS }) => atS < (fine[0]?.atS ?? Infinity))),
    ...fine,
    ...coarse.filter(({ atS }) => atS > (fine.at(-1)?.atS ?? Infinity) + overview.step_s),
  ];
  // Stored signals keep their offset, which only a pressure should show.
  const zero =
    unit === "mmHg"
      ? 0
      : (mean(steps, ({ low, high }) =>
          low === null || high === null ? null : (low + high) / 2,
        ) ?? 0);
  const lowest = (min(steps, ({ low }) => low) ?? Infinity) - zero;
  const highest = (max(steps, ({ high }) => high) ?? -Infinity) - zero;
  const [bottom, top] = fitGain(name, unit, [lowest, highest], gain.current);
  gain.current = [bottom, top];
  useLayoutEffect(() => {
    if (canvas.current) draw(canvas.current, steps, view, [bottom + zero, top + zero]);
  }, [view, overview, detail, size]);
  return (
    <Lane channel={name} unit={unit} gain={gain.current}>
      <canvas ref={canvas} />
    </Lane>
  );
}

/** The steps of a channel that touch the view, each timed at its middle. */
function stepsIn({ start_s, step_s, channels }: Traces, name: string, view: View): Step[] {
  const { low = [], high = [] } = channels.find((channel) => channel.name === name) ?? {};
  const first = Math.max(0, Math.floor((view[0] - start_s) / step_s) - 1);
  const last = Math.max(0, Math.ceil((view[1] - start_s) / step_s) + 1);
  return low.slice(first, last).map((value, index) => {
    const top = high[first + index] ?? null;
    const middle = value === top ? 0 : 0.5; // a lone sample stands at the start of its step
    return { atS: start_s + (first + index + middle) * step_s, low: value, high: top };
  });
}

/** Draws through both extremes of each step, the nearer first, and lifts the pen at a gap. */
function draw(canvas: HTMLCanvasElement, steps: Step[], view: View, gain: Domain) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const context = canvas.getContext("2d");
  if (!context) return;
  const [x, y] = [scale(view, [0, canvas.width]), scale(gain, [canvas.height, 0])];
  context.strokeStyle = getComputedStyle(canvas).color;
  context.lineWidth = 1.3 * devicePixelRatio;
  context.lineJoin = "bevel";
  let before: number | null = null;
  for (const { atS, low, high } of steps) {
    if (low === null || high === null) {
      before = null;
      continue;
    }
    const rising: boolean = before === null || before < (low + high) / 2;
    if (before === null) context.moveTo(x(atS), y(low));
    else context.lineTo(x(atS), y(rising ? low : high));
    before = rising ? high : low;
    context.lineTo(x(atS), y(before));
  }
  context.stroke();
}
