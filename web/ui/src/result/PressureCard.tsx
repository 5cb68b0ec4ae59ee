import { Info } from "lucide-preact";
import type { Schemas } from "../api";
import { Plot, useScales } from "../charts";
import { Card, Stat, Term } from "../kit";

type Pressure = Schemas["PressureWording"];
type Band = Schemas["PressureBand"];

const ROW_PX = 50;
const BAND_PX = 14;

/** The equation's systolic pressure, as the last of the findings. */
export function SystolicPressure({ pressure: { systolic, remark } }: { pressure: Pressure }) {
  return (
    <section class="statement systolic" aria-label="Pressure">
      <h2>
        <Term name="pap">
          Pulmonary artery pressure <Info aria-hidden="true" />
        </Term>
      </h2>
      <Stat label="Systolic, estimated" value={systolic} unit="mmHg" note={remark} />
    </section>
  );
}

/** That pressure, together with what healthy people read by the same equation. */
export function PressureCard({ pressure }: { pressure: Pressure }) {
  return (
    <Card title="The systolic pressure on its scale" hint={pressure.basis}>
      <PressureBands bands={pressure.bands} topMmhg={pressure.scale_top_mmhg} />
    </Card>
  );
}

export function OtherPressures({ pressure }: { pressure: Pressure }) {
  if (pressure.other_bands.length === 0) return null;
  return (
    <Card title="Mean and diastolic pressure" hint={pressure.other_remark}>
      <PressureBands bands={pressure.other_bands} topMmhg={pressure.scale_top_mmhg} />
    </Card>
  );
}

/** Pressures as bands on one scale. A bound's band has an arrow, and no mark. */
export function PressureBands({ bands, topMmhg }: { bands: Band[]; topMmhg: number }) {
  return (
    <Plot
      label={bands.map(({ name, text }) => `${name} ${text} mmHg`).join(", ")}
      x={{ domain: [0, topMmhg], label: "mmHg" }}
      y={{ domain: [bands.length, 0], ticks: [] }}
      height={50 + ROW_PX * bands.length}
    >
      {bands.map((band, place) => (
        <BandRow key={band.name} place={place} {...band} />
      ))}
    </Plot>
  );
}

function BandRow({ place, name, text, kind, span_mmhg, mark_mmhg }: Band & { place: number }) {
  const { x, y } = useScales();
  const [low, high] = [x(span_mmhg[0]), x(span_mmhg[1])];
  const bar = { y: 0, height: BAND_PX, rx: BAND_PX / 2 };
  const [from, to, back] = kind === "below" ? [high, low + 6, 7] : [low, high - 6, -7];
  return (
    <g transform={`translate(0 ${y(place + 0.5)})`}>
      <text y={-8}>{name}</text>
      <text class="mark-label" x={x.range[1]} y={-8} text-anchor="end">
        {text}
      </text>
      <rect {...bar} width={x.range[1]} style={{ fill: "var(--raised)" }} />
      <rect {...bar} x={low} width={high - low} class={`pressure-band ${kind}`} />
      {mark_mmhg === null ? (
        <path
          d={`M${from},-4v${BAND_PX + 8}M${from},${BAND_PX / 2}H${to}m${back},-4l${-back},4l${back},4`}
          fill="none"
          stroke="currentColor"
          stroke-width={2}
        />
      ) : (
        <rect
          x={x(mark_mmhg) - 2}
          y={-4}
          width={4}
          height={BAND_PX + 8}
          rx={2}
          fill="currentColor"
        />
      )}
    </g>
  );
}
