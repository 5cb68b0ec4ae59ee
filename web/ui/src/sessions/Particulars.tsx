import type { Schemas } from "../api";
import { Checkbox, Dialog, Form, Select, TextField, useEdits } from "../kit";
import { words } from "../kit/format";
import { POSTURES } from "../live/Posture";

type Listed = Schemas["Listed"];
type Labels = Pick<
  Listed,
  "operator" | "posture" | "auscultation_site" | "site" | "visit" | "referred"
>;

const SITES = [
  ["aortic", "Aortic area"],
  ["pulmonary", "Pulmonary area"],
  ["tricuspid", "Tricuspid area"],
  ["apex", "Apex"],
] as const;

/** Such as "Visit: baseline · Operator: AB". */
export function describeParticulars({ visit, site, operator }: Labels): string {
  return [
    visit && (/^visit\b/i.test(visit) ? visit : `Visit: ${visit}`),
    site && `Location: ${site}`,
    operator && `Operator: ${operator}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

interface Props {
  session: Listed;
  onSave: (edit: Partial<Schemas["Changes"]>) => Promise<unknown>;
  onClose: () => void;
}

export function Particulars({ session, onSave, onClose }: Props) {
  const { operator, posture, auscultation_site, site, visit, referred } = session;
  const { bind, save } = useEdits<Labels>({
    operator,
    posture,
    auscultation_site,
    site,
    visit,
    referred,
  });
  const postures = POSTURES.map((each) => [each, words(each)] as const);
  const submit = () => save((changes, before) => onSave({ ...changes, before })).then(onClose);
  return (
    <Dialog title="Particulars" onClose={onClose}>
      <Form action="Save" onSubmit={submit}>
        <Select<Labels["auscultation_site"]>
          label="Site on the chest"
          options={[[null, "Not given"], ...SITES]}
          {...bind("auscultation_site")}
        />
        <Select<Labels["posture"]>
          label="Posture"
          options={[[null, "Not given"], ...postures]}
          {...bind("posture")}
        />
        <TextField label="Visit" maxLength={80} {...bind("visit")} />
        <TextField label="Location" maxLength={80} {...bind("site")} />
        <TextField label="Operator" maxLength={80} {...bind("operator")} />
        {session.subject_id === null && (
          <Checkbox
            label="Referred for known or suspected heart or lung disease"
            {...bind("referred")}
          />
        )}
      </Form>
    </Dialog>
  );
}
