import { computed } from "@preact/signals";
import { useEffect } from "preact/hooks";
import type { Schemas } from "../api";
import { PALETTE } from "../charts";
import { Badge, type Tone } from "../kit";
import { fixed } from "../kit/format";
import { useSize } from "../kit/useSize";
import { type Frame, lastState, liveState, onFrame } from "../live";
import { stream } from "../live/frames";
import { followPen, PIXELS_PER_S } from "../live/sweep";
import "./doppler.css";

const SAMPLES_PER_COLUMN = 10;
/** Longer than the widest sweep, which is painted at once when a hidden page comes back. */
const KEPT_COLUMNS = 2048;
const ERASED_AHEAD_PX = 18;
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
  useEffect(() => {
    if (!canvas.current || !rows) return;
    const sweep = new SonogramSweep(canvas.current, rows);
    const stopTaking = onFrame((frame) => sweep.take(frame));
    const stopDrawing = followPen((pen) => sweep.advance(pen));
    return () => {
      stopTaking();
      stopDrawing();
    };
  }, [rows, width, height]);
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

/** Keeps the columns in a ring, and copies to the screen the strip that the pen has crossed. */
class SonogramSweep {
  private readonly screen: CanvasRenderingContext2D | null;
  private readonly ring: CanvasRenderingContext2D | null;
  private readonly pixelsPerColumn =
    (PIXELS_PER_S * devicePixelRatio * SAMPLES_PER_COLUMN) / stream.rateHz;
  private nextColumn = Number.NaN;
  private drawnTo = Number.NaN;

  constructor(
    canvas: HTMLCanvasElement,
    private readonly rows: number,
  ) {
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    this.screen = canvas.getContext("2d");
    const size = { width: KEPT_COLUMNS, height: rows };
    this.ring = Object.assign(document.createElement("canvas"), size).getContext("2d");
  }

  take({ first, sonogram }: Frame) {
    const { ring, rows } = this;
    const levels = new Uint8Array(sonogram);
    const start = Math.ceil(first / SAMPLES_PER_COLUMN);
    // What a dropped frame would have replaced must not be shown as new.
    for (let missed = Math.max(this.nextColumn, start - KEPT_COLUMNS); missed < start; missed++) {
      ring?.clearRect(missed % KEPT_COLUMNS, 0, 1, rows);
    }
    const image = new ImageData(1, rows);
    this.nextColumn = start;
    for (let at = 0; at < levels.length; at += rows) {
      for (let row = 0; row < rows; row++) {
        image.data.set(PALETTE[levels[at + row] ?? 0] ?? [], 4 * (rows - 1 - row));
      }
      ring?.putImageData(image, this.nextColumn++ % KEPT_COLUMNS, 0);
    }
  }

  advance(pen: number) {
    const { screen, ring, pixelsPerColumn } = this;
    if (!screen?.canvas.width || !ring) return;
    const { width, height } = screen.canvas;
    const end = Math.floor((pen / SAMPLES_PER_COLUMN) * pixelsPerColumn);
    const start = end >= this.drawnTo ? Math.max(this.drawnTo, end - width) : end;
    for (let x = start; x < end; x++) {
      const column = Math.floor(x / pixelsPerColumn) % KEPT_COLUMNS;
      screen.clearRect((x + Math.round(ERASED_AHEAD_PX * devicePixelRatio)) % width, 0, 1, height);
      screen.drawImage(ring.canvas, column, 0, 1, this.rows, x % width, 0, 1, height);
    }
    this.drawnTo = end;
  }
}
