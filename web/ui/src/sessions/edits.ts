import { signal } from "@preact/signals";
import { api } from "../api";
import { showFailure } from "../api/hooks";
import { toast } from "../kit";

/** Counts this page's deletions and restorations, so that open lists follow at once. */
export const edits = signal(0);

export async function deleteSession(id: number) {
  await api.delete("/sessions/{session_id}", { path: { session_id: id } });
  edits.value++;
  toast(`Session ${id} is in the trash.`, {
    action: { text: "Undo", run: () => restoreSession(id) },
  });
}

export function restoreSession(id: number) {
  const restored = () => {
    edits.value++;
    toast(`Session ${id} is back.`);
  };
  api
    .post("/sessions/{session_id}/restore", { path: { session_id: id } })
    .then(restored, showFailure);
}

export async function emptyTrash() {
  await api.delete("/trash");
  edits.value++;
}
