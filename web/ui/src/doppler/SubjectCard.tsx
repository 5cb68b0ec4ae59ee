import { Radar, Tag } from "lucide-preact";
import { useState } from "preact/hooks";
import { api, type Schemas, useResource } from "../api";
import { Card, List, Row } from "../kit";
import { plural } from "../kit/format";
import { DiagnosesDialog, diagnosisList } from "./Diagnoses";

/** Leads to a subject's Doppler examinations, if they have any. */
export function SubjectCard({ subject }: { subject: Schemas["Subject"] }) {
  const path = { subject_id: subject.id };
  const found = useResource(
    () => api.get("/subjects/{subject_id}/doppler", { path }),
    [subject.id],
  );
  const labels = useResource(
    () => api.get("/subjects/{subject_id}/diagnoses", { path }),
    [subject.id],
  );
  const [open, setOpen] = useState(false);
  const [count, diagnoses] = [found.value?.items.length, labels.value?.diagnoses];
  if (!count || !diagnoses) return null;
  return (
    <Card title="Lung Doppler">
      <List>
        <Row
          icon={Radar}
          title={plural(count, "examination")}
          href={`#/doppler/subjects/${subject.id}`}
        />
        <Row
          icon={Tag}
          title="Diagnoses"
          detail={diagnosisList(diagnoses)}
          onClick={() => setOpen(true)}
        />
      </List>
      {open && (
        <DiagnosesDialog
          {...{ subject, diagnoses }}
          onSaved={labels.reload}
          onClose={() => setOpen(false)}
        />
      )}
    </Card>
  );
}
