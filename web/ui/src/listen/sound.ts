/** The pass bands of a stethoscope's two sides, and of both together, in Hz. */
export const FILTERS = { Wide: [20, 450], Bell: [20, 150], Diaphragm: [100, 450] } as const;
export type Filter = keyof typeof FILTERS;

export const FILTER_OPTIONS = (Object.keys(FILTERS) as Filter[]).map(
  (name) => [name, name] as const,
);

/** Connects a band-pass to `output`, and returns its input. */
export function bandPass(filter: Filter, output: AudioNode): AudioNode {
  const [lowHz, highHz] = FILTERS[filter];
  const stage = (type: BiquadFilterType, frequency: number) =>
    new BiquadFilterNode(output.context, { type, frequency, Q: -3 }); // in dB: Butterworth
  const input = stage("highpass", lowHz);
  // Twice, to remove the images that interpolation leaves above the band.
  input.connect(stage("lowpass", highHz)).connect(stage("lowpass", highHz)).connect(output);
  return input;
}

/**
 * Samples as a source at the context's own rate, since browsers refuse rates as low as ours.
 * The last sample only closes the last interval. A lost sample is silence.
 */
export function sourceOf(context: BaseAudioContext, samples: ArrayLike<number>, rateHz: number) {
  const intervals = samples.length - 1;
  const length = Math.max(1, Math.round((intervals * context.sampleRate) / rateHz));
  const buffer = context.createBuffer(1, length, context.sampleRate);
  const output = buffer.getChannelData(0);
  for (let index = 0; index < length; index++) {
    const position = (index * intervals) / length;
    const before = Math.floor(position);
    const share = position - before;
    output[index] = (1 - share) * (samples[before] || 0) + share * (samples[before + 1] || 0);
  }
  return new AudioBufferSourceNode(context, { buffer });
}
