import { FlaskConical } from "lucide-preact";
import { useState } from "preact/hooks";
import { standing } from "../access/standing";
import { api, type Schemas, useAction, useResource } from "../api";
import { Dots, domainOf, Plot, type Point, Rule } from "../charts";
import { preferences } from "../device/preferences";
import { Badge, Button, Card, Empty, Loaded, Notice, Page, Select, Stat } from "../kit";
import { fixed, interval, plural } from "../kit/format";
import { Equations } from "./Equations";
import { METHODS, optionsOf, PRESSURES } from "./pressures";
import { Scatter } from "./Scatter";

type Comparison = Schemas["Comparison"];
type Method = keyof typeof METHODS | null;

const EVERY_MS = 3000;

/** Whether the method holds for this lab's patients. */
export function Lab() {
  const [pressure, setPressure] = useState<keyof typeof PRESSURES>("systolic");
  const [method, setMethod] = useState<Method>(null);
  const comparison = useResource(
    () => api.get("/agreement", { query: { pressure, method: method ?? undefined } }),
    [pressure, method, preferences.value?.equation.name],
    EVERY_MS,
  );
  const simulated = comparison.value?.pairs.some((pair) => pair.simulated);
  return (
    <Page
      title="Agreement with your references"
      badge={simulated && <Badge>Simulated</Badge>}
      subtitle={comparison.value && `Equation: ${comparison.value.equation.name}`}
      actions={
        <>
          <Select
            label="Pressure"
            options={optionsOf(PRESSURES)}
            value={pressure}
            onChange={setPressure}
          />
          <Select<Method>
            label="References"
            options={[[null, "All"], ...optionsOf(METHODS)]}
            value={method}
            onChange={setMethod}
          />
        </>
      }
    >
      <Loaded resource={comparison}>
        {(found) => (found.pairs.length > 0 ? <Agreement {...found} /> : <NoReferences />)}
      </Loaded>
      <Equations method={method} />
    </Page>
  );
}

function NoReferences() {
  const add = useAction(() => api.post("/simulator/references"));
  const example = standing.value?.simulated && (
    <Button busy={add.busy} onClick={add.run}>
      Add virtual subjects
    </Button>
  );
  return (
    <Empty icon={FlaskConical} title="No references yet" actions={example}>
      Open a session and add the pulmonary pressure from a catheter or echo. This screen then shows
      how well the estimates agree.
    </Empty>
  );
}

function Agreement({
  pairs,
  agreement,
  message,
  subjects,
  unmeasurable,
  out_of_range,
}: Comparison) {
  const points = pairs.flatMap(({ reference_mmhg, estimate_mmhg }) =>
    estimate_mmhg === null ? [] : [[reference_mmhg, estimate_mmhg] as const],
  );
  const differences = points.map(([x, y]): Point => [(x + y) / 2, y - x]);
  const limits = agreement?.limits_mmhg ?? [];
  const heights = [0, ...limits.map((end) => 1.2 * end), ...differences.map(([, y]) => y)];
  return (
    <>
      {message && <Notice>{message}</Notice>}
      <Card>
        <div class="cluster spread">
          <Stat
            label="Standard error"
            value={fixed(agreement?.standard_error_mmhg, 1)}
            unit="mmHg"
          />
          <Stat label="Bias" value={fixed(agreement?.bias_mmhg, 1)} unit="mmHg" />
          {agreement && <Stat label="95 % limits" value={interval(limits)} unit="mmHg" />}
          <Stat label="Correlation" value={fixed(agreement?.correlation, 2)} />
        </div>
        <p class="muted small">
          {plural(points.length, "session")} of {plural(subjects, "subject")}, who each count once.
          Left out: {unmeasurable} with no measurable split, {out_of_range} outside the equation’s
          range.
        </p>
      </Card>
      <div class="columns">
        <Card title="Estimate against reference" hint="On the dashed line they agree.">
          <Scatter
            label="Estimated against reference pressure"
            points={points}
            names={["Reference, mmHg", "Estimate, mmHg"]}
          />
        </Card>
        <Card
          title="Bland-Altman"
          hint="A slope here means that the error depends on the pressure."
        >
          <Plot
            label="The difference against the mean of estimate and reference"
            height={260}
            x={{
              domain: domainOf(
                differences.map(([x]) => x),
                20,
              ),
              label: "Mean of both, mmHg",
            }}
            y={{ domain: domainOf(heights, 20), label: "Estimate − reference, mmHg" }}
          >
            {agreement && <Rule y={agreement.bias_mmhg} label="Bias" color="var(--ink)" />}
            {limits.map((end) => (
              <Rule key={end} y={end} label={fixed(end, 1)} />
            ))}
            <Dots points={differences} color="var(--p2)" />
          </Plot>
        </Card>
      </div>
    </>
  );
}
