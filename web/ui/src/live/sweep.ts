import { type Domain, scale } from "../charts/scale";
import { reader, stream } from "./frames";

/** About the 25 mm/s of ECG paper, on a tablet. */
export const PIXELS_PER_S = 130;
const ERASED_AHEAD_PX = 18;
const LINE_PX = 1.6;
/** Frames come in bursts. The pen chases the newest sample with this time constant, to glide. */
const CHASE_MS = 40;

/** Draws one channel as a monitor does. Each step repaints only the strip that the pen crossed. */
export class Sweep {
  private readonly context: CanvasRenderingContext2D | null;
  private readonly pixelsPerSample = (PIXELS_PER_S * devicePixelRatio) / stream.rateHz;
  private readonly read: (sample: number) => number;
  private readonly y: (value: number) => number;
  private readonly paper: { ground: string; grid: string };
  /** In device pixels since sample 0, not wrapped at the canvas's edge. */
  private drawnTo = -Infinity;

  constructor(canvas: HTMLCanvasElement, channel: string, gain: Domain) {
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    this.read = reader(channel);
    this.y = scale(gain, [canvas.height, 0]);
    // An opaque canvas is copied to the screen, where a clear one must be blended at each refresh.
    this.context = canvas.getContext("2d", { alpha: false });
    const style = getComputedStyle(canvas);
    this.paper = { ground: style.backgroundColor, grid: style.borderColor };
    Object.assign(this.context ?? {}, {
      strokeStyle: style.color,
      lineWidth: LINE_PX * devicePixelRatio,
      lineJoin: "round",
    });
    if (this.context) this.erase(this.context, 0, canvas.width);
  }

  advance(pen: number) {
    const { context } = this;
    if (!context?.canvas.width) return;
    const { width } = context.canvas;
    const end = Math.floor(pen * this.pixelsPerSample);
    if (end <= this.drawnTo) return;
    const erasedTo = end + Math.round(ERASED_AHEAD_PX * devicePixelRatio);
    // The last stroke was cut off at the pen, so its end is painted again.
    const start = Math.max(this.drawnTo - Math.ceil(context.lineWidth), erasedTo - width);
    for (let lap = Math.floor(start / width); lap * width < erasedTo; lap++) {
      context.save();
      this.erase(context, start - lap * width, erasedTo - lap * width);
      this.stroke(context, start, end, lap * width);
      context.restore();
    }
    this.drawnTo = end;
  }

  private erase(context: CanvasRenderingContext2D, from: number, to: number) {
    const second = PIXELS_PER_S * devicePixelRatio;
    context.fillStyle = this.paper.ground;
    context.fillRect(from, 0, to - from, context.canvas.height);
    context.fillStyle = this.paper.grid;
    for (let x = Math.max(1, Math.ceil(from / second)) * second; x < to; x += second) {
      context.fillRect(Math.floor(x), 0, 1, context.canvas.height);
    }
  }

  private stroke(context: CanvasRenderingContext2D, start: number, end: number, origin: number) {
    context.beginPath();
    context.rect(start - origin, 0, end - start, context.canvas.height);
    context.clip();
    context.beginPath();
    const first = Math.floor((start - context.lineWidth) / this.pixelsPerSample);
    let penDown = false;
    for (let sample = first; sample <= end / this.pixelsPerSample + 1; sample++) {
      const value = this.read(sample);
      const x = sample * this.pixelsPerSample - origin;
      if (penDown) context.lineTo(x, this.y(value));
      else context.moveTo(x, this.y(value));
      penDown = !Number.isNaN(value);
    }
    context.stroke();
  }
}

/** Calls `draw` at each screen refresh with the sample that the pen has reached. */
export function followPen(draw: (pen: number) => void): () => void {
  let [pen, epoch, before] = [stream.end, stream.epoch, performance.now()];
  let request = requestAnimationFrame(function step(now) {
    if (epoch !== stream.epoch) [pen, epoch] = [stream.end, stream.epoch];
    pen += (stream.end - pen) * (1 - Math.exp(-Math.max(0, now - before) / CHASE_MS));
    before = now;
    draw(pen);
    request = requestAnimationFrame(step);
  });
  return () => cancelAnimationFrame(request);
}

/** The lowest and highest of a channel's last `seconds`. */
export function recentExtremes(channel: string, seconds: number): Domain {
  const read = reader(channel);
  let [low, high] = [Infinity, -Infinity];
  for (
    let sample = stream.end - Math.round(seconds * stream.rateHz);
    sample < stream.end;
    sample++
  ) {
    const value = read(sample);
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}
