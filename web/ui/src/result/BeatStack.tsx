import { median, ticks } from "d3-array";
import { useId, useMemo } from "preact/hooks";
import type { Schemas } from "../api";
import { type Domain, Dots, Label, Line, Plot, type Point, useScales } from "../charts";
import { rowsOf } from "./image";

type Stack = Schemas["BeatStack"];

/** More rows than this would merge on a tablet. */
const MOST_ROWS = 48;
const RIDGE_ROWS = 3;
const SHOWN_MS: Domain = [-22, 70];
/** The breath is drawn in a margin on the right, which takes this share of the time axis. */
const BREATH_SHARE = 0.16;

interface Props {
  stack: Stack;
  height?: number;
  /** A split to leave room for, so that two stacks can share one time axis. */
  roomForMs?: number;
}

/** Each second sound as a row, aligned on A2, so that P2 is seen moving with the breath. */
export function BeatStack({ stack, height = 340, roomForMs }: Props) {
  const rows = useMemo(() => rowsOf(stack.envelope).slice(0, MOST_ROWS), [stack]);
  const p2Ms = stack.p2_ms.slice(0, MOST_ROWS);
  const typicalP2Ms = median(p2Ms);
  const start = Math.max(stack.envelope.time_ms[0], SHOWN_MS[0] + Math.min(0, typicalP2Ms ?? 0));
  const end = Math.min(
    stack.envelope.time_ms[1],
    Math.max(SHOWN_MS[1], (roomForMs ?? typicalP2Ms ?? 0) + 36),
  );
  const margin = stack.breath ? BREATH_SHARE * (end - start) : 0;
  const ridge = Math.min(RIDGE_ROWS, 1 + rows.length / 12);
  const top = 1 - ridge - rows.length / 14;
  const breath = stack.breath
    ?.slice(0, MOST_ROWS)
    .map((depth, row): Point => [end + margin * (0.55 + 0.3 * depth), row + 1]);
  return (
    <Plot
      label={`The second heart sound of ${rows.length} beats, aligned on its aortic part`}
      x={{ domain: [start, end + margin], label: "Time from A2, ms", ticks: ticks(start, end, 6) }}
      y={{ domain: [rows.length + 0.6, top], ticks: [] }}
      height={height}
    >
      <Ridges {...{ rows, p2Ms, ridge }} spanMs={stack.envelope.time_ms} endMs={end} />
      {typicalP2Ms !== undefined && (
        <Label x={typicalP2Ms} y={1 - ridge} color="var(--p2)">
          P2
        </Label>
      )}
      <Label x={0} y={1 - ridge} color="var(--a2)">
        {typicalP2Ms === undefined ? "S2" : "A2"}
      </Label>
      {breath && (
        <>
          <Line points={breath} color="var(--airway)" width={1.5} />
          <Dots points={breath} color="var(--airway)" radius={2} />
          <Label x={end + margin * 0.55} y={1 - ridge} color="var(--airway)">
            Breath
          </Label>
        </>
      )}
    </Plot>
  );
}

interface RidgesProps {
  rows: Uint8Array[];
  p2Ms: (number | null)[];
  /** The height of the loudest sound, in rows. */
  ridge: number;
  spanMs: Domain;
  endMs: number;
}

function Ridges({ rows, p2Ms, ridge, spanMs: [firstMs, lastMs], endMs }: RidgesProps) {
  const { x, y } = useScales();
  const id = useId();
  return rows.map((levels, index) => {
    const stepMs = (lastMs - firstMs) / (levels.length - 1);
    const shown = levels.subarray(0, Math.floor((endMs - firstMs) / stepMs) + 1);
    const heightAt = (level = 0) => y(index + 1 - (ridge * level) / 255);
    const outline = Array.from(shown, (level, at) => [x(firstMs + at * stepMs), heightAt(level)]);
    const p2 = p2Ms[index];
    const paint = p2 == null ? "var(--a2)" : `url(#${id}-${index})`;
    const area = `M${outline}V${heightAt()}H${x(firstMs)}Z`;
    return (
      <g key={index}>
        {p2 != null && (
          <linearGradient id={`${id}-${index}`} gradientUnits="userSpaceOnUse" x1={x(0)} x2={x(p2)}>
            <stop offset={0.4} style={{ stopColor: "var(--a2)" }} />
            <stop offset={0.6} style={{ stopColor: "var(--p2)" }} />
          </linearGradient>
        )}
        <path d={area} style={{ fill: "var(--surface)" }} opacity={0.85} />
        <path d={area} style={{ fill: paint }} opacity={0.14} />
        <path d={`M${outline}`} style={{ stroke: paint }} fill="none" stroke-width={1.3} />
        {p2 != null && (
          <circle
            cx={x(p2)}
            cy={heightAt(levels[Math.round((p2 - firstMs) / stepMs)])}
            r={2.25}
            style={{ fill: "var(--ink)" }}
          />
        )}
      </g>
    );
  });
}
