import { AudioWaveform, ClipboardList, Download, Pencil, Play, Wind } from "lucide-preact";
import { useState } from "preact/hooks";
import { api, type Schemas } from "../api";
import {
  Badge,
  Button,
  Card,
  Dialog,
  Empty,
  Form,
  List,
  Loaded,
  Notice,
  Page,
  Row,
  Table,
  TextArea,
  TextField,
  toast,
  useEdits,
} from "../kit";
import { PressureCard, SystolicPressure } from "../result/PressureCard";
import "../result/result.css";
import { SignScales, Statement } from "../result/Verdict";
import { WholeBeat } from "../result/WholeBeat";
import { navigate } from "../shell/router";
import "./examine.css";
import { LONGEST_TEXT, useVisit } from "./useVisit";

type Visit = Schemas["Visit"];
type Result = Schemas["VisitResult"];
type Wording = Schemas["VisitWording"];

/** One visit: its result, its follow-up, the operator's words and its recordings. */
export function VisitScreen({ id }: { id: number }) {
  const resource = useVisit(id);
  if (resource.value) return <Opened {...resource.value} reload={resource.reload} />;
  return (
    <Page title="Visit" back="#/subjects">
      <Loaded resource={resource}>{() => null}</Loaded>
    </Page>
  );
}

function Opened({ visit, result, reload }: { visit: Visit; result: Result; reload: () => void }) {
  const [editing, setEditing] = useState(false);
  const { wording, examination, no_result } = result;
  const report = api.url("/visits/{visit_id}/report", { path: { visit_id: visit.id } });
  const actions = (
    <>
      {result.is_today && (
        <Button icon={Play} href={`#/visits/${visit.id}/round`}>
          Continue the round
        </Button>
      )}
      <Button icon={Pencil} onClick={() => setEditing(true)}>
        {visit.conclusion || !examination ? "Edit" : "Write the conclusion"}
      </Button>
      {examination && (
        <Button kind="primary" icon={Download} href={report} download>
          Report
        </Button>
      )}
    </>
  );
  return (
    <Page
      title={result.subject_code}
      badge={result.simulated && <Badge>Simulated</Badge>}
      subtitle={result.title}
      back={`#/subjects/${visit.subject_id}`}
      actions={actions}
    >
      {wording && examination ? (
        <Findings {...{ result, wording }} signs={examination.s2.signs} />
      ) : (
        <Empty icon={ClipboardList} title="This visit has no result yet">
          {no_result?.message}
        </Empty>
      )}
      {wording && result.earlier_visit && (
        <FollowUp earlier={result.earlier_visit} wording={wording} followUp={result.follow_up} />
      )}
      <div class="columns">
        <Words title="Indication" text={visit.indication} />
        <Words title="The operator’s conclusion" text={visit.conclusion} />
      </div>
      {result.sessions.length > 0 && (
        <Card title="Recordings">
          <List>{result.sessions.map(recordingRow)}</List>
        </Card>
      )}
      {editing && (
        <Edit
          visit={visit}
          isEmpty={result.sessions.length === 0}
          onSaved={reload}
          onClose={() => setEditing(false)}
        />
      )}
    </Page>
  );
}

interface FindingsProps {
  result: Result;
  wording: Wording;
  signs: readonly Schemas["Sign"][];
}

function Findings({ result, wording, signs }: FindingsProps) {
  const { descriptions, verdict, pressure, withheld } = wording;
  const beats = Object.entries(result.beats);
  const ofFollowUp = result.follow_up?.warnings.map(({ message }) => message) ?? [];
  return (
    <>
      <div class={beats.length > 0 ? "overview with-picture" : "overview"}>
        {beats.length > 0 && (
          <div class="overview-picture" data-theme="dark">
            <Card class={beats.length > 2 ? "visit-beats in-pairs" : "visit-beats"}>
              {beats.map(([site, beat]) => (
                <section key={site} class="picture" aria-label={`The whole beat: ${site}`}>
                  <h2>{site}</h2>
                  <WholeBeat beat={beat} height={beats.length === 1 ? 300 : 190} />
                </section>
              ))}
            </Card>
          </div>
        )}
        <Card class="findings">
          {descriptions.map((said) => (
            <Statement key={said.headline} said={said} />
          ))}
          {signs.length > 0 && <SignScales signs={signs} wording={wording.signs} />}
          <Statement said={verdict} />
          {pressure && <SystolicPressure pressure={pressure} />}
          {withheld && <Statement said={withheld} />}
        </Card>
      </div>
      {pressure && <PressureCard pressure={pressure} />}
      {wording.warnings
        .filter((message) => !ofFollowUp.includes(message))
        .map((message) => (
          <Notice key={message} tone="warn">
            {message}
          </Notice>
        ))}
      {result.manoeuvres.length > 0 && (
        <Card title="Manoeuvres">
          {result.manoeuvres.map((line, place) => (
            <p key={place}>{line}</p>
          ))}
        </Card>
      )}
    </>
  );
}

interface FollowUpProps {
  earlier: Schemas["VisitOutline"];
  wording: Wording;
  followUp: Result["follow_up"];
}

function FollowUp({ earlier, wording: { changes, change_note }, followUp }: FollowUpProps) {
  const columns = Object.keys(changes[0] ?? {}).map((heading) => [
    heading,
    (row: Record<string, string>) =>
      heading === "Change" && followUp?.signs[changes.indexOf(row)]?.changed ? (
        <Badge tone="warn">{row[heading]}</Badge>
      ) : (
        row[heading]
      ),
  ]);
  return (
    <Card
      title="Since the last visit"
      hint={followUp ? change_note : "That visit has no result at present."}
      actions={<Button href={`#/visits/${earlier.id}`}>{earlier.title}</Button>}
    >
      {followUp?.warnings.map(({ reason, message }) => (
        <Notice key={reason} tone="warn">
          {message}
        </Notice>
      ))}
      {changes.length > 0 && (
        <Table label="Changes" items={changes} columns={Object.fromEntries(columns)} />
      )}
    </Card>
  );
}

function Words({ title, text }: { title: string; text: string }) {
  return (
    <Card title={title}>
      <p class={text ? "user-text" : "muted"}>{text || "None has been written."}</p>
    </Card>
  );
}

function recordingRow(entry: Schemas["VisitEntry"]) {
  const { session_id: id, wording, is_manoeuvre, left_out, poor_sound, findings } = entry;
  const title = [wording.site || "Site not given", wording.posture, is_manoeuvre && wording.title];
  const said = left_out ? [left_out.message] : findings;
  return (
    <Row
      key={id}
      icon={is_manoeuvre ? Wind : AudioWaveform}
      title={title.filter(Boolean).join(" · ")}
      detail={[...said, wording.length, `no.\u00a0${id}`].join(" · ")}
      href={`#/sessions/${id}`}
    >
      {left_out ? <Badge>Not counted</Badge> : poor_sound && <Badge tone="warn">Poor sound</Badge>}
    </Row>
  );
}

interface EditProps {
  visit: Visit;
  isEmpty: boolean;
  onSaved: () => void;
  onClose: () => void;
}

function Edit({ visit, isEmpty, onSaved, onClose }: EditProps) {
  const { bind, save } = useEdits(visit);
  const path = { visit_id: visit.id };
  const submit = async () => {
    await save((changes, before) =>
      api.patch("/visits/{visit_id}", { path, body: { ...changes, before } }),
    );
    onSaved();
    onClose();
  };
  const remove = () =>
    api.delete("/visits/{visit_id}", { path }).then(
      () => navigate(`/subjects/${visit.subject_id}`),
      (error) => toast(error.message, { tone: "bad" }),
    );
  const others = isEmpty && (
    <Button kind="danger" onClick={remove}>
      Remove the visit
    </Button>
  );
  return (
    <Dialog title="Indication and conclusion" wide onClose={onClose}>
      <Form action="Save" onSubmit={submit} others={others}>
        <TextArea label="Indication" maxLength={LONGEST_TEXT} {...bind("indication")} />
        <TextArea
          label="Conclusion"
          hint="Your own opinion. It ends the report."
          maxLength={LONGEST_TEXT}
          {...bind("conclusion")}
        />
        <div class="columns narrow">
          <TextField label="Name of the visit" maxLength={80} {...bind("label")} />
          <TextField
            label="Date"
            hint="Such as 2026-03-04. It orders the visits."
            {...bind("date")}
          />
        </div>
      </Form>
    </Dialog>
  );
}
