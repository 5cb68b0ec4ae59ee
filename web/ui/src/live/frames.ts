import { signal } from "@preact/signals";

/** The socket's `frame`: `samples` holds each channel's float32 values in turn. */
export interface DisplayFrame {
  first: number;
  rate_hz: number;
  names: string[];
  units: string[];
  samples: ArrayBuffer;
  end_s: number;
  sonogram: ArrayBuffer;
}

/** Longer than the widest sweep. */
const KEPT_SAMPLES = 2 ** 15;

const rings = new Map<string, Float32Array>();
const listeners = new Set<(frame: DisplayFrame) => void>();

/** The unit of each channel in the stream. */
export const liveChannels = signal<Record<string, string>>({});

/** `end` is the number of the next sample to come; `epoch` changes when numbering starts anew. */
export const stream = { end: 0, rateHz: 1000, epoch: 0, arrivedAt: -Infinity };

export function samplesOf(frame: DisplayFrame, channel: string): Float32Array {
  const length = frame.samples.byteLength / Float32Array.BYTES_PER_ELEMENT / frame.names.length;
  const row = frame.names.indexOf(channel);
  if (row < 0) return new Float32Array(0);
  return new Float32Array(frame.samples, row * length * Float32Array.BYTES_PER_ELEMENT, length);
}

/** Reads a channel by sample number. What was lost, or is too old to be kept, is NaN. */
export function reader(channel: string): (sample: number) => number {
  const ring = rings.get(channel);
  return (sample) =>
    sample < stream.end && sample >= stream.end - KEPT_SAMPLES
      ? (ring?.[sample % KEPT_SAMPLES] ?? Number.NaN)
      : Number.NaN;
}

/** Calls `listener` with each frame, until the returned function is called. */
export function onFrame(listener: (frame: DisplayFrame) => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function receive(frame: DisplayFrame) {
  const missed = frame.first - stream.end;
  const sameChannels = frame.names.join() === [...rings.keys()].join();
  if (missed < 0 || missed >= KEPT_SAMPLES || !sameChannels) startAnew(frame);
  let length = 0;
  for (const [channel, ring] of rings) {
    const samples = samplesOf(frame, channel);
    length = samples.length;
    for (let sample = stream.end; sample < frame.first + length; sample++) {
      ring[sample % KEPT_SAMPLES] = samples[sample - frame.first] ?? Number.NaN;
    }
  }
  stream.end = frame.first + length;
  stream.arrivedAt = performance.now();
  for (const listener of listeners) listener(frame);
}

function startAnew({ first, rate_hz, names, units }: DisplayFrame) {
  rings.clear();
  for (const name of names) rings.set(name, new Float32Array(KEPT_SAMPLES).fill(Number.NaN));
  // The fitted rate drifts in its last digits, which must not move what is already drawn.
  Object.assign(stream, { end: first, rateHz: rate_hz, epoch: stream.epoch + 1 });
  liveChannels.value = Object.fromEntries(names.map((name, row) => [name, units[row] ?? ""]));
}
