import { api, useResource } from "../api";
import { firstPages } from "../api/hooks";

const PAGES = 5;

/** A subject's newest thousand sessions, oldest first. */
export function useVisits(subjectId: number, inputs: readonly unknown[] = []) {
  const page = (after: number | undefined) =>
    api.get("/subjects/{subject_id}/trend", {
      path: { subject_id: subjectId },
      query: { after, limit: 200 },
    });
  return useResource(
    async () => (await firstPages(page, PAGES)).items.reverse(),
    [subjectId, ...inputs],
  );
}
