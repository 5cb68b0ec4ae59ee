import type { Schemas } from "../api";
import { Badge } from "../kit";
import { dateTime, duration, interval, quantity, words } from "../kit/format";
import { RHYTHMS } from "../live/signals";
import { systolicText } from "../result/pressure";

type Listed = Schemas["Listed"];

const PROTOCOLS: Record<string, string> = {
  measure: "Measurement",
  monitor: "Monitoring",
};

export function titleOf({ kind, protocol, protocol_title, trigger, source }: Listed): string {
  if (kind === "upload") return source ?? "Upload";
  if (kind === "session") return PROTOCOLS[protocol] ?? (protocol_title || words(protocol));
  const rhythms: Record<string, string> = RHYTHMS;
  return `Episode: ${(rhythms[trigger ?? ""] ?? words(trigger ?? "manual")).toLowerCase()}`;
}

/** The title, with whose session it is. */
export function headingOf(session: Listed): string {
  return [session.subject_code, titleOf(session)].filter(Boolean).join(" · ");
}

export function whenOf({ id, started_at, clock_verified, recorded_s }: Listed): string {
  const date = dateTime(started_at) + (clock_verified ? "" : " (date unverified)");
  return `${date} · ${duration(recorded_s)} · no.\u00a0${id}`;
}

export function SimulatedBadge({ session }: { session: Listed }) {
  return session.simulated ? <Badge>Simulated</Badge> : null;
}

/** A session's answer, for a list. */
export function Outcome({ session: { state, summary } }: { session: Listed }) {
  if (!summary) return <Badge>{state === "running" ? "Recording" : "Analysing"}</Badge>;
  const { si_ms, systolic_ci95_mmhg: range, reason } = summary;
  if (si_ms === null) return <span class="outcome muted small">{reason && words(reason)}</span>;
  return (
    <span class="outcome numeric">
      <span>
        <strong>{systolicText(summary)}</strong>
        <span class="muted small"> {range && `(${interval(range)}) `}mmHg</span>
      </span>
      <span class="muted small">split {quantity(si_ms, "ms", 1)}</span>
    </span>
  );
}
