import type { Schemas } from "../api";
import { RHYTHMS } from "../live/signals";

type Trigger = Schemas["EpisodeEvent"]["trigger"];

export const TRIGGERS: Record<Trigger, string> = {
  ...RHYTHMS,
  manual: "Marked",
  button: "Button pressed",
};

export function isByHand(trigger: Trigger): boolean {
  return !(trigger in RHYTHMS);
}
