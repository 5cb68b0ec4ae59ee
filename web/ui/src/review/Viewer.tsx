import type { ComponentChildren } from "preact";
import type { Schemas } from "../api";
import { useSize } from "../kit/useSize";
import { TimeAxis } from "./Marks";
import "./review.css";
import { StoredTrace } from "./StoredTrace";
import { useGestures } from "./useGestures";
import { useDetail } from "./useTraces";
import { timeAt, type View, viewAt, widthOf } from "./view";

const PIXELS_PER_TICK = 120;

interface Props {
  id: number;
  overview: Schemas["Traces"];
  channels: Schemas["Trace"][];
  view: View;
  onView: (view: View) => void;
  onTap: (atS: number) => void;
  /** Marks, laid over the traces. */
  children: ComponentChildren;
}

/** Channels of a recording, to pan and pinch through. */
export function Viewer({ id, overview, channels, view, onView, onTap, children }: Props) {
  const durationS = overview.duration_s;
  const detail = useDetail(id, view);
  const [box, { width }] = useSize<HTMLDivElement>();
  const gestures = useGestures({ view, durationS, onView, onTap });
  return (
    <div class="viewer">
      <div class="lanes">
        {channels.map((channel) => (
          <StoredTrace key={channel.name} {...{ channel, view, overview, detail }} />
        ))}
        <div
          ref={box}
          class="viewer-glass"
          role="application"
          aria-label="Recording. Left and right arrows pan; plus and minus zoom."
          // biome-ignore lint/a11y/noNoninteractiveTabindex: it takes the arrow keys
          tabIndex={0}
          {...gestures}
        >
          {children}
        </div>
      </div>
      <TimeAxis view={view} count={Math.max(2, width / PIXELS_PER_TICK)} />
      <input
        type="range"
        aria-label="Position in the recording, in seconds"
        step="any"
        max={durationS - widthOf(view)}
        value={timeAt(view, 0)}
        style={{ "--thumb": `${(100 * widthOf(view)) / durationS}%` }}
        onInput={(event) =>
          onView(viewAt(event.currentTarget.valueAsNumber, 0, widthOf(view), durationS))
        }
      />
    </div>
  );
}
