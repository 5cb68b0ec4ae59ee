import { computed } from "@preact/signals";
import { useEffect, useMemo } from "preact/hooks";
import type { Schemas } from "../api";
import { Badge, type Tone } from "../kit";
import { fixed } from "../kit/format";
import { useSize } from "../kit/useSize";
import { lastState, liveState, onFrame } from "../live";
import { stream } from "../live/frames";
import { followPen } from "../live/sweep";
import "./doppler.css";
import { Columns, SonogramSweep } from "./sweep";

const TICKS_PER_SIDE = 2;

export const CONTACTS: Record<Schemas["Contact"]["state"], [Tone, string, string]> = {
  waiting: ["plain", "Listening", "Hold the probe still."],
  silent: ["warn", "No lung signal", "Use gel, aim between two ribs, and try a depth of 8 cm."],
  weak: ["warn", "Weak signal", "Tilt the probe a little, or change the depth."],
  good: ["good", "Good signal", "Hold the probe still, and record."],
  aliased: ["warn", "Aliasing", "Raise the unit's pulse rate."],
  dead_i: ["bad", "I is dead", "Check the cable from the unit's I output."],
  dead_q: ["bad", "Q is dead", "Check the cable from the unit's Q output."],
};

export const contactState = computed(() => liveState.value?.doppler?.contact.state);
const topCmS = computed(() => lastState.value?.doppler?.top_cm_s ?? 0);
const rowCount = computed(() => lastState.value?.doppler?.rows ?? 0);

/** A lane of Traces: velocity against time, sweeping in step with the ECG. */
export function Sonogram() {
  const [canvas, { width, height }] = useSize<HTMLCanvasElement>();
  const rows = rowCount.value;
  const columns = useMemo(() => new Columns(rows), [rows, stream.epoch]);
  useEffect(() => onFrame((frame) => columns.take(frame)), [columns]);
  useEffect(() => {
    if (!canvas.current) return;
    const sweep = new SonogramSweep(canvas.current, columns);
    return followPen((pen) => sweep.advance(pen));
  }, [columns, width, height]);
  const contact = contactState.value && CONTACTS[contactState.value];
  return (
    <div class="lane doppler-lane" data-theme="dark">
      <canvas ref={canvas} role="img" aria-label="Live sonogram" />
      <div class="lane-name">
        <span>Lung Doppler</span>
        {contact && <Badge tone={contact[0]}>{contact[1]}</Badge>}
      </div>
      <Ticks topCmS={topCmS.value} />
    </div>
  );
}

function Ticks({ topCmS }: { topCmS: number }) {
  const step = 5 * Math.floor(topCmS / (TICKS_PER_SIDE + 0.5) / 5) || 1;
  return [TICKS_PER_SIDE, 1, 0, -1, -TICKS_PER_SIDE].map((count, index) => (
    <span key={count} class="doppler-tick" style={{ top: `${50 - (50 * count * step) / topCmS}%` }}>
      {fixed(count * step)}
      {index === 0 && " cm/s"}
    </span>
  ));
}
