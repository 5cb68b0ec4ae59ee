import type { Schemas } from "../api";
import { RHYTHMS } from "../live/signals";

export const TRIGGERS: Record<Schemas["EpisodeEvent"]["trigger"], string> = {
  ...RHYTHMS,
  manual: "Marked",
  button: "Button pressed",
};
