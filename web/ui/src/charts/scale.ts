import { extent, nice } from "d3-array";

export type Domain = readonly [low: number, high: number];

/** Maps a value to a position in pixels. */
export interface Scale {
  (value: number): number;
  domain: Domain;
  range: Domain;
}

export function scale(domain: Domain, range: Domain): Scale {
  const slope = (range[1] - range[0]) / (domain[1] - domain[0] || 1);
  const position = (value: number) => range[0] + (value - domain[0]) * slope;
  return Object.assign(position, { domain, range });
}

/** A domain with round ends that holds every value, and is at least `least` wide. */
export function domainOf(values: Iterable<number | null | undefined>, least = 1e-9): Domain {
  const [low = 0, high = 0] = extent(values, (value) => value);
  const margin = Math.max(0.04 * (high - low), (least - (high - low)) / 2);
  const floor = low >= 0 ? 0 : -Infinity;
  return nice(Math.max(floor, low - margin), high + margin, 5);
}

export function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}
