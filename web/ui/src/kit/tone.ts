import { CircleCheck, Info, OctagonAlert, TriangleAlert } from "lucide-preact";

/** How a state should be read. Each tone has its own icon, so colour is never the only cue. */
export type Tone = "plain" | "good" | "warn" | "bad";

export const TONE_ICONS = {
  plain: Info,
  good: CircleCheck,
  warn: TriangleAlert,
  bad: OctagonAlert,
} as const;
