import { Torso } from "../live/Chest";
import "./doppler.css";
import { SIDES, type Side, type Site, SURVEY_SPACES } from "./sites";

/** Each space lies under the rib of its number. The subject's right is on the viewer's left. */
const PLACES: Record<number, readonly [x: number, y: number]> = {
  2: [34, 70],
  3: [38, 85],
  4: [41, 101],
  5: [44, 116],
  6: [47, 132],
};

interface Props {
  site: Site;
  /** Whether a space has been recorded well. */
  done: (side: Side, space: number) => boolean;
  onPick?: (side: Side, space: number) => void;
}

/** Where the probe goes now, and where it has been. The fields beside it do the same by keyboard. */
export function BodyMap({ site, done, onPick }: Props) {
  const marks = SIDES.flatMap(([side]) => {
    const spaces = new Set([...SURVEY_SPACES, ...(side === site.side ? [site.space] : [])]);
    return [...spaces].map((space) => ({ side, space }));
  });
  return (
    <svg
      class="chest doppler-map"
      viewBox="-114 0 228 152"
      role="img"
      aria-label={`A chest from the front. The probe goes in space ${site.space} on the subject's ${site.side}.`}
    >
      <Torso />
      {marks.map(({ side, space }) => {
        const [x, y] = PLACES[space] ?? [0, 0];
        const here = side === site.side && space === site.space;
        const ticked = done(side, space) && !here;
        return (
          <g
            key={`${side} ${space}`}
            class={`sensor${here ? " solid here" : ""}${ticked ? " done" : ""}`}
            transform={`translate(${side === "right" ? -x : x} ${y})`}
            onPointerUp={() => onPick?.(side, space)}
          >
            <circle r={here ? 12 : 10} />
            {ticked ? <path d="M-4.5 0.5l3 3l6-7" /> : <text dy="0.36em">{space}</text>}
          </g>
        );
      })}
    </svg>
  );
}
