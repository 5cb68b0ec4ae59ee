import { Plus, X } from "lucide-preact";
import { useState } from "preact/hooks";
import { api, type Schemas } from "../api";
import { Button, Dialog, Form, Select, useDraft } from "../kit";
import { diagnosisName } from "./Diagnoses";
import "./doppler.css";
import { parameterName } from "./parameters";
import { SPACES } from "./sites";

type Method = Schemas["Training"]["method"];
type Names = Schemas["ParameterNames"];

export const METHODS: Record<Method, string> = {
  fisher: "Fisher's discriminant",
  svm: "support vector machine",
  published: "the published weights",
};
const PUBLISHED = ["A", "B", "C", "D"];
const SETS = [
  ["ABCD", "Ratios A to D"],
  ["EFGH", "Ratios E to H"],
  ["", "My own choice"],
] as const;

interface Props {
  diagnoses: readonly string[];
  names: Names;
  onTrained: () => void;
  onClose: () => void;
}

/** Chooses what a classifier is to learn, and from which parameters. */
export function TrainingDialog({ diagnoses, names, onTrained, onClose }: Props) {
  const [draft, bind] = useDraft({
    diagnosis: diagnoses[0] ?? "",
    method: "fisher" as Method,
    set: "ABCD",
  });
  const [own, setOwn] = useState<string[]>([]);
  const published = draft.method === "published";
  const train = async () => {
    const parameters = published ? PUBLISHED : draft.set ? [...draft.set] : own;
    if (parameters.length === 0) throw new Error("Add at least one parameter.");
    const body = { diagnosis: draft.diagnosis, method: draft.method, parameters };
    await api.post("/doppler/classifiers", { body });
    onTrained();
    onClose();
  };
  return (
    <Dialog title="Train a classifier" wide onClose={onClose}>
      <Form action="Train and validate" onSubmit={train}>
        <Select
          label="Diagnosis"
          hint="Its subjects are told from all other labelled subjects."
          options={diagnoses.map((each) => [each, diagnosisName(each)] as const)}
          {...bind("diagnosis")}
        />
        <Select<Method>
          label="Method"
          hint={
            published
              ? "They were fitted to hypertension. Your cohort gives only the ranges of A to D."
              : undefined
          }
          options={[
            ["fisher", "Fisher's discriminant"],
            ["svm", "Support vector machine"],
            ["published", "The published weights"],
          ]}
          {...bind("method")}
        />
        {!published && <Select<string> label="Parameters" options={SETS} {...bind("set")} />}
        {!published && !draft.set && <Chooser names={names} chosen={own} onChange={setOwn} />}
      </Form>
    </Dialog>
  );
}

interface ChooserProps {
  names: Names;
  chosen: string[];
  onChange: (chosen: string[]) => void;
}

/** Builds names such as "ics4.f1.towards.vti_cm", and quotients of two sites. */
function Chooser({ names, chosen, onChange }: ChooserProps) {
  const [draft, bind] = useDraft({
    what: "towards.peak_velocity_cm_s",
    feature: 1,
    space: 4,
    over: 0,
  });
  const whole = [...Object.keys(names.ratios), ...names.personal];
  const options = [
    ...["towards", "away"].flatMap((side) =>
      names.of_a_side.map(
        (name) => [`${side}.${name}`, `${parameterName(name)} (${side})`] as const,
      ),
    ),
    ...[...names.of_a_feature, ...whole].map((name) => [name, parameterName(name)] as const),
  ];
  const numbers = (values: readonly number[]) => values.map((at) => [at, String(at)] as const);
  const located = !whole.includes(draft.what);
  const at = (space: number) => `ics${space}.f${draft.feature}.${draft.what}`;
  const name = located ? [draft.space, draft.over].filter(Boolean).map(at).join("/") : draft.what;
  return (
    <>
      <Select<string> label="Parameter" options={options} {...bind("what")} />
      {located && (
        <div class="doppler-fields">
          <Select label="Feature" options={numbers([1, 2, 3, 4, 5])} {...bind("feature")} />
          <Select label="Space" options={numbers(SPACES)} {...bind("space")} />
          <Select
            label="Divided by space"
            options={[[0, "None"], ...numbers(SPACES)]}
            {...bind("over")}
          />
        </div>
      )}
      <div class="cluster doppler-names">
        <Button
          icon={Plus}
          disabled={chosen.includes(name)}
          onClick={() => onChange([...chosen, name])}
        >
          Add
        </Button>
        {chosen.map((each) => (
          <Button
            key={each}
            kind="quiet"
            icon={X}
            onClick={() => onChange(chosen.filter((other) => other !== each))}
          >
            {each}
          </Button>
        ))}
      </div>
    </>
  );
}
