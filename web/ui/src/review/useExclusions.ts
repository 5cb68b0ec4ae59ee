import { useState } from "preact/hooks";
import { api, type Schemas, useAction } from "../api";
import { navigate } from "../shell/router";
import { timeAt, type View, widthOf } from "./view";

/** The stretches to leave out, starting from those of the latest analysis. */
export function useExclusions({ id, analyses }: Schemas["Opened"]) {
  const applied = (analyses.at(-1)?.excluded ?? []).map(
    ({ start_s, end_s }): View => [start_s, end_s],
  );
  const [spans, setSpans] = useState(applied);
  const around = (selection: View) => {
    const middleS = timeAt(selection, 0.5);
    return spans.filter(([start, end]) => start <= middleS && middleS <= end);
  };
  const toggle = (selection: View) => {
    const found = around(selection);
    if (found.length > 0) setSpans(spans.filter((span) => !found.includes(span)));
    else if (widthOf(selection) > 0) setSpans([...spans, selection]);
  };
  const analyse = useAction(async () => {
    const excluded = spans.map(([start_s, end_s]) => ({ start_s, end_s }));
    await api.post("/sessions/{session_id}/analyses", {
      path: { session_id: id },
      body: { excluded },
    });
    navigate(`/sessions/${id}`);
  });
  return {
    spans,
    changed: spans.join() !== applied.join(),
    covers: (selection: View) => around(selection).length > 0,
    toggle,
    analyse,
  };
}
