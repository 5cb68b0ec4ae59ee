import { fixed, MISSING, words } from "../kit/format";

/** By the ending of a parameter's name, longest first. */
const UNITS = Object.entries({
  _db_per_cm_s: "dB per cm/s",
  _cm_s2: "cm/s²",
  _cm_s: "cm/s",
  _percent: "%",
  _years: "years",
  _cm: "cm",
  _ms: "ms",
  _db: "dB",
  _kg: "kg",
});
const ACRONYMS = /\b(vti|pvti|mmwvc|sd|ecg)\b/gi;

/** "max_slope_cm_s2" gives "Max slope, cm/s²". */
export function parameterName(name: string): string {
  const [ending = "", unit] = UNITS.find(([ending]) => name.endsWith(ending)) ?? [];
  const stem = words(name.slice(0, name.length - ending.length));
  const title = stem.replace(ACRONYMS, (acronym) => acronym.toUpperCase());
  return unit ? `${title}${/\d$/.test(title) ? "" : ","} ${unit}` : title;
}

/** Three digits, for numbers of any size. */
export function significant(value: number | null | undefined): string {
  if (value == null) return MISSING;
  const size = Math.abs(value);
  if (Number.isInteger(value) || size >= 100) return fixed(value);
  return size >= 0.01 ? fixed(value, 2 - Math.floor(Math.log10(size))) : value.toExponential(2);
}
