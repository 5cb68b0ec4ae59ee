import { useState } from "preact/hooks";
import { api, type Schemas } from "../api";
import { Checkbox, Dialog, Form, TextField } from "../kit";
import { words } from "../kit/format";

export const NORMAL = "normal";
const USUAL = [NORMAL, "hypertension", "copd", "fibrosis"];

export function diagnosisName(diagnosis: string): string {
  return diagnosis === "copd" ? "COPD" : words(diagnosis);
}

export function diagnosisList(diagnoses: readonly string[]): string {
  return diagnoses.map(diagnosisName).join(", ") || "Not labelled";
}

interface Props {
  subject: Schemas["Subject"];
  diagnoses: readonly string[];
  /** Labels that other subjects have. */
  known?: readonly string[];
  onSaved: () => void;
  onClose: () => void;
}

/** Labels a subject for the classifiers. */
export function DiagnosesDialog({ subject, diagnoses, known = [], onSaved, onClose }: Props) {
  const [ticked, setTicked] = useState(diagnoses);
  const [other, setOther] = useState("");
  const tick = (diagnosis: string, on: boolean) => {
    const kept = ticked.filter((each) => each !== diagnosis);
    const compatible = diagnosis === NORMAL ? [] : kept.filter((each) => each !== NORMAL);
    setTicked(on ? [...compatible, diagnosis] : kept);
  };
  const save = async () => {
    const body = { diagnoses: other.trim() ? [...ticked, other] : [...ticked] };
    await api.put("/subjects/{subject_id}/diagnoses", { path: { subject_id: subject.id }, body });
    onSaved();
    onClose();
  };
  return (
    <Dialog title={`Diagnoses of ${subject.code}`} onClose={onClose}>
      <Form action="Save" onSubmit={save}>
        <p class="muted">Use evidence from outside this device, such as a catheter or a scan.</p>
        <div>
          {[...new Set([...USUAL, ...known, ...diagnoses])].map((diagnosis) => (
            <Checkbox
              key={diagnosis}
              label={diagnosisName(diagnosis)}
              value={ticked.includes(diagnosis)}
              onChange={(on) => tick(diagnosis, on)}
            />
          ))}
        </div>
        <TextField label="Another diagnosis" maxLength={80} value={other} onChange={setOther} />
      </Form>
    </Dialog>
  );
}
