import { PALETTE } from "../charts";
import { type DisplayFrame, stream } from "../live/frames";
import { PIXELS_PER_S } from "../live/sweep";

const SAMPLES_PER_COLUMN = 10;
/** Longer than the widest sweep. */
const KEPT_COLUMNS = 2048;
const ERASED_AHEAD_PX = 18;

/** The sonogram's latest columns, as a ring of pixels. */
export class Columns {
  readonly ring: HTMLCanvasElement;
  private next = Number.NaN;

  constructor(readonly rows: number) {
    const size = { width: KEPT_COLUMNS, height: Math.max(1, rows) };
    this.ring = Object.assign(document.createElement("canvas"), size);
  }

  take({ first, sonogram }: DisplayFrame) {
    const { rows } = this;
    const context = this.ring.getContext("2d");
    if (!context || !rows) return;
    const levels = new Uint8Array(sonogram);
    const start = Math.ceil(first / SAMPLES_PER_COLUMN);
    // What a dropped frame would have replaced must not be shown as new.
    for (let missed = Math.max(this.next, start - KEPT_COLUMNS); missed < start; missed++) {
      context.clearRect(missed % KEPT_COLUMNS, 0, 1, rows);
    }
    const image = new ImageData(1, rows);
    this.next = start;
    for (let at = 0; at < levels.length; at += rows) {
      for (let row = 0; row < rows; row++) {
        image.data.set(PALETTE[levels[at + row] ?? 0] ?? [], 4 * (rows - 1 - row));
      }
      context.putImageData(image, this.next++ % KEPT_COLUMNS, 0);
    }
  }
}

/** Copies to the screen the strip that the pen has crossed, in step with the other traces. */
export class SonogramSweep {
  private readonly screen: CanvasRenderingContext2D | null;
  private readonly pixelsPerSample = (PIXELS_PER_S * devicePixelRatio) / stream.rateHz;
  private drawnTo = 0;

  constructor(
    canvas: HTMLCanvasElement,
    private readonly columns: Columns,
  ) {
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    this.screen = canvas.getContext("2d");
  }

  advance(pen: number) {
    const { screen, columns, pixelsPerSample } = this;
    if (!screen?.canvas.width) return;
    const { width, height } = screen.canvas;
    const end = Math.floor(pen * pixelsPerSample);
    const gap = Math.round(ERASED_AHEAD_PX * devicePixelRatio);
    for (let x = Math.max(this.drawnTo, end - width); x < end; x++) {
      const column = Math.floor(x / pixelsPerSample / SAMPLES_PER_COLUMN) % KEPT_COLUMNS;
      screen.clearRect((x + gap) % width, 0, 1, height);
      screen.drawImage(columns.ring, column, 0, 1, columns.rows, x % width, 0, 1, height);
    }
    this.drawnTo = end;
  }
}
