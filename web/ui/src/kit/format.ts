/** Stands for a value that is not known. */
export const MISSING = "–";

type Maybe = number | null | undefined;

/** A number with a true minus sign, and no sign on zero. */
export function fixed(value: Maybe, digits = 0): string {
  if (value == null || !Number.isFinite(value)) return MISSING;
  const text = Math.abs(value).toFixed(digits);
  return value < 0 && Number(text) !== 0 ? `−${text}` : text;
}

export function quantity(value: Maybe, unit: string, digits = 0): string {
  return value == null ? MISSING : `${fixed(value, digits)}\u00a0${unit}`;
}

export function interval([low, high]: readonly number[], digits = 0): string {
  return `${fixed(low, digits)}${low !== undefined && low < 0 ? " to " : "–"}${fixed(high, digits)}`;
}

/** "1:05", or "1:02:05" from an hour up. */
export function clock(seconds: number): string {
  const whole = Math.max(0, Math.floor(seconds));
  const pad = (part: number) => String(part).padStart(2, "0");
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:${pad(minutes)}` : minutes}:${pad(whole % 60)}`;
}

/** "30 s", "7 min" or "2 h 5 min". */
export function duration(seconds: number): string {
  if (seconds < 120) return quantity(seconds, "s");
  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return quantity(minutes, "min");
  return `${quantity(Math.floor(minutes / 60), "h")} ${quantity(minutes % 60, "min")}`;
}

export function dateTime(when: string | number): string {
  return new Date(when).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

export function bytes(count: number): string {
  return count < 1e9 ? quantity(count / 1e6, "MB") : quantity(count / 1e9, "GB", 1);
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** A name from the API as words: "lead_off" gives "Lead off". */
export function words(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}
