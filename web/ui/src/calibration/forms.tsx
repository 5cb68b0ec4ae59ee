import type { ComponentChildren } from "preact";
import { api, type Schemas, useAction } from "../api";
import { Button, Form, NumberField, Select, useDraft } from "../kit";
import { METHODS, optionsOf } from "./pressures";

interface Props<Reading> {
  sessionId: number;
  stored?: Reading | null;
  onDone: () => void;
}

interface Draft {
  systolic_mmhg: number | null;
  diastolic_mmhg: number | null;
  mean_mmhg: number | null;
}

const BLANK: Draft = { systolic_mmhg: null, diastolic_mmhg: null, mean_mmhg: null };

interface PressureFormProps extends Omit<Props<Partial<Draft>>, "sessionId"> {
  save: (pressures: Schemas["Cuff"]) => Promise<unknown>;
  remove: () => Promise<unknown>;
  children?: ComponentChildren;
}

function PressureForm({ stored, save, remove, onDone, children }: PressureFormProps) {
  const [draft, bind] = useDraft<Draft>({ ...BLANK, ...stored });
  const removal = useAction(() => remove().then(onDone));
  return (
    <Form
      action="Save the reading"
      onSubmit={() => save({ ...draft, systolic_mmhg: draft.systolic_mmhg ?? 0 }).then(onDone)}
      others={stored && <Button onClick={removal.run}>Remove</Button>}
    >
      {children}
      <div class="columns narrow">
        <NumberField label="Systolic" unit="mmHg" required {...bind("systolic_mmhg")} />
        <NumberField label="Diastolic" unit="optional" {...bind("diastolic_mmhg")} />
        <NumberField label="Mean" unit="optional" {...bind("mean_mmhg")} />
      </div>
    </Form>
  );
}

export function CuffForm({ sessionId, ...props }: Props<Schemas["Cuff"]>) {
  const path = { session_id: sessionId };
  return (
    <PressureForm
      {...props}
      save={(body) => api.put("/sessions/{session_id}/cuff", { path, body })}
      remove={() => api.delete("/sessions/{session_id}/cuff", { path })}
    />
  );
}

export function ReferenceForm({ sessionId, ...props }: Props<Schemas["Reference"]>) {
  const path = { session_id: sessionId };
  const [{ method }, bind] = useDraft({ method: props.stored?.method ?? "catheter" });
  return (
    <PressureForm
      {...props}
      save={(read) =>
        api.put("/sessions/{session_id}/reference", { path, body: { ...read, method } })
      }
      remove={() => api.delete("/sessions/{session_id}/reference", { path })}
    >
      <Select label="Measured by" options={optionsOf(METHODS)} {...bind("method")} />
    </PressureForm>
  );
}
