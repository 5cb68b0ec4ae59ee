import { api, type Schemas, useAction } from "../api";
import { announce } from "../api/changes";
import { showFailure } from "../api/hooks";
import { Button, Card, Notice, Stat, TableCard, Term, type TermName, toast } from "../kit";
import { MeasureAgain } from "../subjects/OnDevice";
import { BeatStack } from "./BeatStack";
import { PressureCard, SystolicPressure } from "./PressureCard";
import "./result.css";
import { Trend } from "./Trend";
import { SignScales, Statement } from "./Verdict";
import { WholeBeat } from "./WholeBeat";

type Analysis = Schemas["Analysis"];
type Wording = Schemas["ResultWording"];

const TERMS: Record<string, TermName> = {
  "A2–P2 split": "split",
  NSI: "nsi",
  "Q to S1": "q_intervals",
  "Q to S2": "q_intervals",
};

interface Props {
  session: Schemas["Opened"];
  result: Analysis;
  wording: Wording;
}

/** What was heard, as a picture and in words; then the signs, the verdict and any pressure. */
export function Overview({ session, result, wording }: Props) {
  const { descriptions, signs, verdict, pressure, withheld, measures, warnings, phases } = wording;
  const hasPicture = Boolean(result.whole_beat ?? result.figures);
  const wasHeard = Boolean(result.murmur ?? result.s2?.form ?? result.split?.si_ms);
  const numbers = measures.length > 0 && (
    <div class="overview-numbers">
      {measures.map(({ name, text, unit, remark }) => (
        <Stat
          key={name}
          size="small"
          {...{ label: name, term: TERMS[name], value: text, unit, note: remark }}
        />
      ))}
    </div>
  );
  return (
    <>
      <div class={hasPicture ? "overview with-picture" : "overview"}>
        {hasPicture && (
          <div class="overview-picture" data-theme="dark">
            <Card>
              <Pictures result={result} caption={wording.beat_caption} />
            </Card>
          </div>
        )}
        <Card class="findings">
          {descriptions.map((said) => (
            <Statement key={said.headline} said={said} />
          ))}
          {signs.length > 0 && <SignScales signs={result.s2?.signs ?? []} wording={signs} />}
          {verdict && <Statement said={verdict} />}
          {pressure && <SystolicPressure pressure={pressure} />}
          {withheld && (
            <div class="withheld">
              <Statement said={withheld} />
              {result.pap?.withheld?.reason === "not_referred" && <Refer sessionId={session.id} />}
            </div>
          )}
          {signs.length === 0 && numbers}
          {!wasHeard && result.reason !== "blinded" && (
            <div>
              <MeasureAgain session={session} />
            </div>
          )}
        </Card>
      </div>
      {pressure && <PressureCard pressure={pressure} />}
      {warnings.map((message) => (
        <Notice key={message} tone="warn">
          {message}
        </Notice>
      ))}
      {signs.length > 0 && <Card>{numbers}</Card>}
      {result.trend.length > 0 && (
        <Card title="Trend" hint="A minute that could not be measured is a hole.">
          <Trend stretches={result.trend} />
        </Card>
      )}
      {phases.length > 0 && <Phases phases={phases} />}
    </>
  );
}

/** The whole beat above the beat stack. A result has either, both or neither. */
export function Pictures({ result, caption }: { result: Analysis; caption?: string }) {
  const { whole_beat, figures } = result;
  return (
    <>
      {whole_beat && (
        <section class="picture" aria-label="The whole beat">
          <header>
            <h2>
              <Term name="whole_beat">The whole beat</Term>
            </h2>
            <p class="muted small">{caption}</p>
          </header>
          <WholeBeat beat={whole_beat} />
        </section>
      )}
      {figures && (
        <section class="picture stack-picture" aria-label="Beat stack">
          <header>
            <h2>
              <Term name="beat_stack" />
            </h2>
            <p class="muted small">One row for each S2, the first beat on top.</p>
          </header>
          <BeatStack stack={figures.stack} />
        </section>
      )}
    </>
  );
}

/** Where only the referral stands between a result and its pressure, one tap supplies it. */
function Refer({ sessionId }: { sessionId: number }) {
  const mark = async (referred: boolean) => {
    const path = { session_id: sessionId };
    await api.patch("/sessions/{session_id}", { path, body: { referred } });
    announce([`sessions/${sessionId}`]);
  };
  const refer = useAction(async () => {
    await mark(true);
    const undo = { text: "Undo", run: () => mark(false).catch(showFailure) };
    toast("Marked as referred for known or suspected heart or lung disease.", { action: undo });
  });
  return (
    <Button busy={refer.busy} onClick={() => refer.run()}>
      This person was referred
    </Button>
  );
}

function Phases({ phases }: { phases: Wording["phases"] }) {
  const columns = Object.keys(phases[0] ?? {}).map((heading) => [
    heading,
    (row: Record<string, string>) => row[heading],
  ]);
  return <TableCard label="Phases" items={phases} columns={Object.fromEntries(columns)} />;
}
