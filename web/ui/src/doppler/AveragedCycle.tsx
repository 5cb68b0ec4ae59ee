import { extent } from "d3-array";
import { useMemo, useState } from "preact/hooks";
import type { Schemas } from "../api";
import { Heatmap, Label, Line, Plot, Rule, sampled } from "../charts";
import { Card, Select } from "../kit";
import { rowsOf } from "../result/image";

const ENVELOPES = [
  ["weighted", "Weighted, as measured"],
  ["threshold", "A: threshold"],
  ["chan_vese", "B: Chan-Vese"],
  ["mean", "Mean of A and B"],
] as const;

interface Props {
  picture: Schemas["Picture"];
  features: readonly Schemas["Feature"][];
  cycles: number | undefined;
}

/** The mean cycle at rest with its envelope and its features, over the ECG. */
export function AveragedCycle({ picture, features, cycles }: Props) {
  const [method, setMethod] = useState<string>("weighted");
  const { image, top_cm_s, ecg, t_end_ms } = picture;
  const rows = useMemo(() => rowsOf(image), [image]);
  const stepMs = image.time_ms[1] / (image.columns - 1);
  const [towards = [], away = []] = picture.envelopes_cm_s[method] ?? [];
  const [low = 0, high = 1] = extent(ecg);
  const choice = (
    <Select<string> label="Envelope" options={ENVELOPES} value={method} onChange={setMethod} />
  );
  return (
    <div data-theme="dark" class="doppler-column">
      <Card title="At rest" hint={`The mean of ${cycles} cycles, from R to R.`} actions={choice}>
        <Plot
          label="Sonogram of the averaged cycle, with its numbered features"
          x={{ domain: image.time_ms, ticks: [] }}
          y={{ domain: [-top_cm_s, top_cm_s], label: "Velocity towards the probe, cm/s" }}
          height={290}
        >
          <Heatmap rows={rows} x={image.time_ms} y={[-top_cm_s, top_cm_s]} levels={[0, 255]} />
          <Line points={sampled(towards, 0, stepMs)} width={1.25} />
          <Line
            points={sampled(
              away.map((speed) => -speed),
              0,
              stepMs,
            )}
            width={1.25}
          />
          {features.map(({ number, start_ms, end_ms, towards: side }) => (
            <Label
              key={number}
              x={side?.peak_velocity_ms ?? (start_ms + end_ms) / 2}
              y={side?.peak_velocity_cm_s ?? 0}
            >
              {String(number)}
            </Label>
          ))}
        </Plot>
        <div class="doppler-ecg">
          <Plot
            label="The ECG of the averaged cycle"
            x={{ domain: image.time_ms, label: "Time after R, ms" }}
            y={{ domain: [low - 0.05 * (high - low), high], ticks: [] }}
            height={104}
          >
            <Rule x={t_end_ms} label="End of T" />
            <Line points={sampled(ecg, 0, stepMs)} color="var(--ecg)" width={1.5} />
          </Plot>
        </div>
      </Card>
    </div>
  );
}
