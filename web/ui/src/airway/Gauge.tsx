import { ticks } from "d3-array";
import { useEffect, useState } from "preact/hooks";
import { fixed } from "../kit/format";
import { liveState, onFrame, samplesFlow, samplesOf } from "../live";

const SWEEP_DEGREES = 220;
const RADIUS = 150;

interface Props {
  targetMmhg: number;
  bandMmhg: number;
  /** The furthest from zero that the target goes in this step. */
  peakMmhg: number;
  /** Whether the person can do anything about being off the target. */
  coach: boolean;
}

/** A dial that fills the same way for blowing and for sucking. */
export function Gauge({ targetMmhg, bandMmhg, peakMmhg, coach }: Props) {
  const mmhg = usePressure();
  const fullMmhg = Math.sign(peakMmhg || 1) * 5 * Math.ceil((1.25 * Math.abs(peakMmhg) + 2) / 5);
  const share = (value: number) => Math.min(1, Math.max(0, value / fullMmhg));
  const within = mmhg !== null && Math.abs(mmhg - targetMmhg) <= bandMmhg;
  const short = mmhg !== null && (targetMmhg - mmhg) * fullMmhg > 0;
  const advice = within ? "In the band" : coach && mmhg !== null && (short ? "Harder" : "Softer");
  const edges = [share(targetMmhg - bandMmhg), share(targetMmhg + bandMmhg)];
  return (
    // biome-ignore lint/a11y/useSemanticElements: a meter element cannot be drawn as a dial
    <svg
      class={within ? "airway-gauge within" : "airway-gauge"}
      viewBox="-215 -205 430 295"
      role="meter"
      aria-label="Airway pressure"
      aria-valuemin={Math.min(0, fullMmhg)}
      aria-valuemax={Math.max(0, fullMmhg)}
      aria-valuenow={Math.round(mmhg ?? 0)}
      aria-valuetext={`${fixed(mmhg)} mmHg; the target is ${fixed(targetMmhg)}`}
    >
      <path class="airway-track" d={arc(0, 1)} />
      <path class="airway-band" d={arc(Math.min(...edges), Math.max(...edges))} />
      {ticks(0, fullMmhg, 5).map((tick) => (
        <text key={tick} class="airway-tick" {...point(share(tick), RADIUS + 42)}>
          {fixed(tick)}
        </text>
      ))}
      {mmhg !== null && (
        <>
          <path class="airway-fill" d={arc(0, share(mmhg))} />
          <path
            class="airway-needle"
            d={`M0 ${-RADIUS - 26}v52`}
            transform={`rotate(${degrees(share(mmhg))})`}
          />
        </>
      )}
      <text class="airway-reading" y="-18">
        {fixed(mmhg)}
      </text>
      <text class="airway-tick" y="34">
        mmHg, aim for {fixed(targetMmhg)}
      </text>
      <text class="airway-advice" y="70">
        {advice}
      </text>
    </svg>
  );
}

/** From the traces, which come five times as often as the state. Null when they have stopped. */
function usePressure(): number | null {
  const [mmhg, setMmhg] = useState(Number.NaN);
  useEffect(() => onFrame((frame) => setMmhg(samplesOf(frame, "PAW").at(-1) ?? Number.NaN)), []);
  return liveState.value && samplesFlow.value && Number.isFinite(mmhg) ? mmhg : null;
}

function degrees(share: number): number {
  return (share - 0.5) * SWEEP_DEGREES;
}

function point(share: number, radius = RADIUS) {
  const radians = (degrees(share) * Math.PI) / 180;
  return { x: radius * Math.sin(radians), y: -radius * Math.cos(radians) };
}

function arc(fromShare: number, toShare: number): string {
  const [from, to] = [point(fromShare), point(toShare)];
  const large = Number(degrees(toShare) - degrees(fromShare) > 180);
  return `M${from.x} ${from.y}A${RADIUS} ${RADIUS} 0 ${large} 1 ${to.x} ${to.y}`;
}
