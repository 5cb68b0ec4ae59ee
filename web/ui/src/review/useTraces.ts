import { useEffect, useState } from "preact/hooks";
import { api, type Schemas, useResource } from "../api";
import { type View, widthOf } from "./view";

type Traces = Schemas["Traces"];

const OVERVIEW_POINTS = 2000;
/** Three views wide, so that there is something to pan into while the next stretch comes. */
const DETAIL_POINTS = 4500;

/** The whole recording, coarsely: it stands in wherever the detail has not arrived. */
export function useOverview(id: number) {
  const query = { points: OVERVIEW_POINTS };
  return useResource(
    () => api.get("/sessions/{session_id}/signals", { path: { session_id: id }, query }),
    [id],
  );
}

/** The stretch around `view`, finely. One request is in flight at a time, however fast it moves. */
export function useDetail(id: number, view: View): Traces | undefined {
  const [asked, setAsked] = useState(view);
  const widthS = widthOf(asked);
  const query = {
    start_s: Math.max(0, asked[0] - widthS),
    end_s: asked[1] + widthS,
    points: DETAIL_POINTS,
  };
  const { value, error } = useResource(async () => {
    const path = { session_id: id };
    return { asked, traces: await api.get("/sessions/{session_id}/signals", { path, query }) };
  }, [id, asked]);
  useEffect(() => {
    const idle = value?.asked === asked || error;
    if (idle && !serves(asked, view)) setAsked(view);
  }, [view, value, error]);
  return value?.traces;
}

function serves(asked: View, view: View): boolean {
  const zoom = widthOf(view) / widthOf(asked);
  return zoom > 0.7 && zoom < 1.4 && Math.abs(view[0] - asked[0]) < widthOf(asked) / 2;
}
