import { Sparkles, Trash2, UsersRound } from "lucide-preact";
import { useState } from "preact/hooks";
import { standing } from "../access/standing";
import { api, type Schemas, useAction, useResource } from "../api";
import {
  Badge,
  Button,
  Card,
  Confirm,
  Empty,
  Facts,
  Loaded,
  Notice,
  Page,
  Stat,
  Table,
} from "../kit";
import { dateTime, fixed, plural, quantity } from "../kit/format";
import { intervalText } from "../result/pressure";
import { DiagnosesDialog, diagnosisList, diagnosisName, NORMAL } from "./Diagnoses";
import "./doppler.css";
import { METHODS, TrainingDialog } from "./Training";

type Member = Schemas["Member"];
type Listing = Schemas["CohortListing"];

/** The labelled subjects, and the classifiers that have been trained on them. */
export function Cohort() {
  const cohort = useResource(() => api.get("/doppler/cohort"), []);
  const trained = useResource(() => api.get("/doppler/classifiers"), []);
  const [training, setTraining] = useState(false);
  const members = cohort.value?.members ?? [];
  const diagnoses = diagnosesOf(members);
  const actions = (
    <>
      {standing.value?.simulated && members.length < 10 && (
        <VirtualCohort onAdded={cohort.reload} />
      )}
      <Button kind="primary" disabled={diagnoses.length === 0} onClick={() => setTraining(true)}>
        Train a classifier
      </Button>
    </>
  );
  return (
    <Page title="Doppler cohort" back="#/doppler" actions={actions}>
      <div class="columns">
        {trained.value?.items.map((classifier) => (
          <Classifier key={classifier.id} classifier={classifier} onRemoved={trained.reload} />
        ))}
      </div>
      <Loaded resource={cohort}>
        {(listing) => <Members {...listing} reload={cohort.reload} />}
      </Loaded>
      {training && cohort.value && (
        <TrainingDialog
          diagnoses={diagnoses}
          names={cohort.value.parameters}
          onTrained={trained.reload}
          onClose={() => setTraining(false)}
        />
      )}
    </Page>
  );
}

function countWith(members: readonly Member[], diagnosis: string): number {
  return members.filter(({ diagnoses }) => diagnoses.includes(diagnosis)).length;
}

/** The diagnoses that could be learnt, the commonest first. */
function diagnosesOf(members: readonly Member[]): string[] {
  const all = new Set(members.flatMap(({ diagnoses }) => diagnoses));
  all.delete(NORMAL);
  return [...all].sort((a, b) => countWith(members, b) - countWith(members, a));
}

function VirtualCohort({ onAdded }: { onAdded: () => void }) {
  const add = useAction(() => api.post("/simulator/cohort").then(onAdded));
  return (
    <Button icon={Sparkles} busy={add.busy} onClick={add.run}>
      Add virtual subjects
    </Button>
  );
}

function Members({ members, fewest_subjects, reload }: Listing & { reload: () => void }) {
  const [edited, edit] = useState<Member>();
  if (members.length === 0) {
    return (
      <Empty icon={UsersRound} title="No subject has a Doppler recording yet">
        Survey spaces 2, 4 and 6 with a subject chosen, then label them here. A classifier needs{" "}
        {fewest_subjects} subjects with a diagnosis and {fewest_subjects} without it.
      </Empty>
    );
  }
  const known = diagnosesOf(members);
  const counts = [NORMAL, ...known].map(
    (each) => `${diagnosisName(each)} ${countWith(members, each)}`,
  );
  return (
    <Card
      title={plural(members.length, "subject")}
      hint={`${counts.join(" · ")}. A classifier needs ${fewest_subjects} with a diagnosis and ${fewest_subjects} without it.`}
    >
      <Table
        label="Subjects"
        items={members}
        columns={{
          Subject: ({ subject }) => <a href={`#/doppler/subjects/${subject.id}`}>{subject.code}</a>,
          Spaces: ({ spaces }) => spaces.join(", "),
          Diagnoses: (member) => (
            <Button kind="quiet" onClick={() => edit(member)}>
              {diagnosisList(member.diagnoses)}
            </Button>
          ),
        }}
      />
      {edited && (
        <DiagnosesDialog
          {...edited}
          known={known}
          onSaved={reload}
          onClose={() => edit(undefined)}
        />
      )}
    </Card>
  );
}

function Classifier(props: { classifier: Schemas["Classifier"]; onRemoved: () => void }) {
  const { id, training, validation: found, trained_at, simulated } = props.classifier;
  const [removing, setRemoving] = useState(false);
  const title = `${diagnosisName(training.diagnosis)}, by ${METHODS[training.method]}`;
  const remove = () =>
    api
      .delete("/doppler/classifiers/{classifier_id}", { path: { classifier_id: id } })
      .then(props.onRemoved);
  const actions = (
    <>
      {simulated && <Badge>Simulated</Badge>}
      <Button kind="quiet" icon={Trash2} label="Delete" onClick={() => setRemoving(true)} />
    </>
  );
  return (
    <Card title={title} hint={dateTime(trained_at)} actions={actions} class="doppler-names">
      <Stat
        size="large"
        label="Accuracy on subjects it had not seen"
        value={fixed(found.accuracy_percent)}
        unit="%"
        note={intervalText(found.accuracy_ci95_percent)}
      />
      {!found.beats_guess && (
        <Notice tone="warn">
          It is not clearly better than guessing, so it gives no predictions.
        </Notice>
      )}
      <Facts
        facts={{
          Sensitivity: `${quantity(found.sensitivity_percent, "%")} of ${found.subjects_with}`,
          Specificity: `${quantity(found.specificity_percent, "%")} of ${found.subjects_without}`,
          "Guessing the larger class": quantity(found.guess_percent, "%"),
          "With shuffled labels": quantity(found.shuffled_percent, "%"),
          Parameters: training.parameters.join(", "),
        }}
      />
      {removing && (
        <Confirm
          title="Delete this classifier?"
          action="Delete"
          onConfirm={remove}
          onClose={() => setRemoving(false)}
        >
          The subjects, their labels and their sessions are kept.
        </Confirm>
      )}
    </Card>
  );
}
