import { EarOff } from "lucide-preact";
import type { Schemas } from "../api";
import { Badge, Button, Card, Empty, Notice, Stat, Table } from "../kit";
import { clock, fixed, interval, quantity, words } from "../kit/format";
import { BeatStack } from "./BeatStack";
import { PressureBands } from "./PressureBands";
import { intervalText, type Pressure, systolicNote, systolicText } from "./pressure";
import "./result.css";
import { Trend } from "./Trend";

type Analysis = Schemas["Analysis"];

/** The answer: the beat stack, the pressure beside it, and what limits both. */
export function Overview({ result }: { result: Analysis }) {
  const { figures, pap, phases, trend } = result;
  const notes = [...(pap?.caveats ?? []), ...result.warnings];
  return (
    <>
      <div class={figures ? "overview with-stack" : "overview"}>
        {pap ? <PressureCard pap={pap} /> : <Refusal result={result} />}
        <Numbers result={result} />
        {figures && (
          <div class="overview-stack" data-theme="dark">
            <Card title="Beat stack" hint="One row for each S2, the first beat on top.">
              <BeatStack stack={figures.stack} />
            </Card>
          </div>
        )}
        {notes.length > 0 && (
          <div class="overview-notes stack tight">
            {notes.map(({ reason, message }) => (
              <Notice key={reason} tone="warn">
                {message}
              </Notice>
            ))}
          </div>
        )}
      </div>
      {trend.length > 0 && (
        <Card title="Trend" hint="A minute that could not be measured is a hole.">
          <Trend stretches={trend} />
        </Card>
      )}
      {phases.length > 1 && <Phases phases={phases} />}
    </>
  );
}

function PressureCard({ pap }: { pap: Pressure }) {
  return (
    <Card
      class="overview-answer"
      title="Pulmonary artery pressure"
      actions={pap.raised && <Badge tone="warn">NSI over 4 %</Badge>}
    >
      <Stat
        size="large"
        label="Systolic, estimated"
        value={systolicText(pap)}
        unit="mmHg"
        note={systolicNote(pap)}
      />
      <PressureBands pap={pap} />
      <p class="muted small">
        From the A2–P2 split by the equation “{pap.model}”.
        {pap.raised &&
          " An NSI over 4 % was published as a sign of a systolic pressure over 35 mmHg."}
      </p>
    </Card>
  );
}

function Refusal({ result }: { result: Analysis }) {
  const again = <Button href="#/">Measure again</Button>;
  return (
    <Card class="overview-answer">
      <Empty icon={EarOff} title="No pressure from this recording" actions={again}>
        {result.message}
      </Empty>
    </Card>
  );
}

function Numbers({ result }: { result: Analysis }) {
  const { split, beats } = result;
  return (
    <Card class="overview-numbers">
      <Stat
        label="A2–P2 split"
        value={fixed(split?.si_ms, 1)}
        unit="ms"
        note={intervalText(split?.si_ci95_ms, 1)}
      />
      <Stat size="small" label="NSI" value={fixed(split?.nsi_percent, 1)} unit="%" />
      <Stat size="small" label="Heart rate" value={fixed(result.heart_rate_bpm)} unit="bpm" />
      <Stat
        size="small"
        label="Good beats"
        value={`${result.good_beats}`}
        unit={`of ${beats.length}`}
      />
    </Card>
  );
}

function Phases({ phases }: { phases: Analysis["phases"] }) {
  return (
    <Card title="Phases">
      <Table
        label="Phases"
        items={phases}
        columns={{
          Phase: ({ name }) => words(name ?? ""),
          Time: ({ start_s, end_s }) => `${clock(start_s)}–${clock(end_s)}`,
          "Heart rate": ({ heart_rate_bpm }) => quantity(heart_rate_bpm, "bpm"),
          "Good beats": ({ good_beats }) => good_beats,
          Split: ({ si_ms, reason }) => (reason ? words(reason) : quantity(si_ms, "ms", 1)),
          "95 % interval": ({ si_ci95_ms }) => si_ci95_ms && interval(si_ci95_ms, 1),
        }}
      />
    </Card>
  );
}
