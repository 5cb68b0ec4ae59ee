import type { Schemas } from "../api";
import { quantity, words } from "../kit/format";

export type Site = Schemas["Site"];
export type Side = Site["side"];

export const SIDES = [
  ["right", "Right"],
  ["left", "Left"],
] as const;
export const SPACES = [2, 3, 4, 5, 6] as const;
/** The spaces that the ratios and the zones need. */
export const SURVEY_SPACES = [2, 4, 6] as const;

export function placeName({ space, depth_cm }: Site): string {
  return `Space ${space}${depth_cm ? `, ${quantity(depth_cm, "cm", depth_cm % 1 && 1)}` : ""}`;
}

export function siteName(site: Site): string {
  return `${words(site.side)} side, ${placeName(site).toLowerCase()}`;
}

/** Power has the unit's own scale, so only its differences mean anything. */
export function decibels(power: number | null | undefined): number | null {
  return power ? 10 * Math.log10(power) : null;
}
