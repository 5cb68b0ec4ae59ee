import { signal } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import { api, type Schemas } from "../api";
import { toast } from "../kit";
import { navigate, route } from "../shell/router";
import { lastState, runningId } from "./state";

/** The device lets a hold lapse after 2 s without a renewal. */
const RENEW_MS = 400;

/** Whom the next session is for. A reload forgets it, so that it cannot outlast their visit. */
export const chosenSubject = signal<Schemas["Subject"] | null>(null);

/** The session that this page started. Any other page only watches it. */
export const drivenId = signal<number | null>(null);

/** Starts a session for the chosen subject, and shows it. */
export async function startSession(request: Partial<Schemas["SessionRequest"]>) {
  const body = { subject_id: chosenSubject.value?.id ?? null, ...request };
  const { id } = await api.post("/sessions", { body });
  drivenId.value = id;
  navigate("/");
}

/** Renews the holds of a session that this page drives, and leads to each result as it ends. */
export function useDriving() {
  const id = runningId.value;
  const before = useRef(id);
  useEffect(() => {
    const timer = setInterval(renew, RENEW_MS);
    return () => clearInterval(timer);
  }, []);
  useEffect(() => {
    if (before.current !== null && id === null && lastState.peek()) announceEnd(before.current);
    before.current = id;
  }, [id]);
}

function renew() {
  const { session, airway } = lastState.peek() ?? {};
  const holds = airway?.guidance?.drive;
  // A hidden page shows no gauge and no Stop, so it must not keep a hold going.
  if (!holds || session?.id !== drivenId.peek() || document.hidden) return;
  // A renewal that fails needs no message: the device vents, and says why.
  api
    .post("/sessions/{session_id}/keepalive", { path: { session_id: session.id } })
    .catch(() => {});
}

function announceEnd(id: number) {
  const open = () => navigate(`/sessions/${id}`);
  if (id === drivenId.peek() && route.peek() === "/") open();
  else toast(`Session ${id} has ended.`, { action: { text: "Open", run: open } });
}
