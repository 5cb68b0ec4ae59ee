import { bandPass, type Filter, sourceOf } from "./sound";

// The device writes the plain 44-byte header of mono 16-bit PCM.
const HEADER_BYTES = 44;
const [RIFF_SIZE_AT, RATE_AT, BYTE_RATE_AT, DATA_SIZE_AT] = [4, 24, 28, 40];
const PLAYED_RATE_HZ = 16_000;
const PEAK = 30_000;

/** One of the device's WAV files, filtered, as loud as it can be, at a rate that browsers play. */
export async function filteredWav(file: ArrayBuffer, filter: Filter): Promise<Blob> {
  const header = new DataView(file.slice(0, HEADER_BYTES));
  const samples = new Int16Array(file, HEADER_BYTES);
  const rateHz = header.getUint32(RATE_AT, true);
  const length = Math.ceil((samples.length * PLAYED_RATE_HZ) / rateHz);
  const context = new OfflineAudioContext(1, length, PLAYED_RATE_HZ);
  const source = sourceOf(context, samples, rateHz);
  source.connect(bandPass(filter, context.destination));
  source.start();
  const filtered = (await context.startRendering()).getChannelData(0);
  const peak = filtered.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  const data = new Int16Array(filtered.map((value) => (value * PEAK) / peak));
  header.setUint32(RIFF_SIZE_AT, HEADER_BYTES - 8 + data.byteLength, true);
  header.setUint32(RATE_AT, PLAYED_RATE_HZ, true);
  header.setUint32(BYTE_RATE_AT, PLAYED_RATE_HZ * data.BYTES_PER_ELEMENT, true);
  header.setUint32(DATA_SIZE_AT, data.byteLength, true);
  return new Blob([header, data], { type: "audio/wav" });
}
