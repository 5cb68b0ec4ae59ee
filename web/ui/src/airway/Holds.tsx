import { Repeat } from "lucide-preact";
import { useState } from "preact/hooks";
import type { Schemas } from "../api";
import { Badge, Button, Card, Table } from "../kit";
import { quantity } from "../kit/format";
import type { SessionProps } from "../shell/feature";
import type { Request } from "./Adjust";
import { Prepare } from "./Prepare";

type Phase = Schemas["Phase"];

/** How closely each hold of a finished session kept to its level. */
export function Holds({ session }: SessionProps) {
  const [again, setAgain] = useState<Phase | null>(null);
  const phases = session.phases as unknown as Phase[];
  const redone = new Set(phases.map(({ repeat_of }) => phases[repeat_of ?? -1]));
  const verdict = (phase: Phase) => (
    <div class="cluster">
      <Badge tone={phase.missed ? "warn" : "good"}>{phase.missed ? "Missed" : "Held"}</Badge>
      {phase.missed && !redone.has(phase) && (
        <Button icon={Repeat} onClick={() => setAgain(phase)}>
          Repeat
        </Button>
      )}
    </div>
  );
  const request = (phase: Phase): Request => ({
    subject_id: session.subject_id,
    site: (session.request as Request).site ?? null,
    drive: phase.drive,
    level_mmhg: phase.level_mmhg,
  });
  return (
    <Card title="Holds" hint="Judged once the pressure has had time to settle.">
      <Table
        label="Holds"
        items={phases.filter(({ action }) => action === "hold")}
        columns={{
          Step: ({ name, repeat_of }) => (repeat_of === null ? name : `${name}, again`),
          Asked: ({ level_mmhg, from_mmhg }) =>
            (from_mmhg === null ? "" : `${from_mmhg} to `) + quantity(level_mmhg, "mmHg", 1),
          Mean: ({ mean_mmhg }) => quantity(mean_mmhg, "mmHg", 1),
          "In the band": ({ in_band_percent }) => quantity(in_band_percent, "%"),
          Verdict: verdict,
        }}
      />
      {again && (
        <Prepare
          protocol={again.from_mmhg === null ? "hold" : "ramp"}
          extra={request(again)}
          onClose={() => setAgain(null)}
        />
      )}
    </Card>
  );
}
