import { Sigma, Trash2 } from "lucide-preact";
import { useState } from "preact/hooks";
import { api, type Schemas, useAction, useResource } from "../api";
import { changePreferences, preferences } from "../device/preferences";
import { Badge, Button, Card, Confirm, Dialog, Form, List, Row, TextField } from "../kit";
import { fixed, interval } from "../kit/format";

type Method = Schemas["LabEquation"]["method"];

/** The published equations and the lab's own, one of which new results use. */
export function Equations({ method }: { method: Method }) {
  const { value, reload } = useResource(() => api.get("/equations"), []);
  const [fitting, setFitting] = useState(false);
  const [removing, setRemoving] = useState<number | null>(null);
  return (
    <Card
      title="Equations"
      hint="New results use the one in use, and name it. Earlier results change only if analysed again."
      actions={
        <Button icon={Sigma} onClick={() => setFitting(true)}>
          Fit your own
        </Button>
      }
    >
      <List>
        {value?.published.map((equation) => (
          <Row key={equation.name} title={equation.name} detail={describe(equation)}>
            <Choice equation={equation} />
          </Row>
        ))}
        {value?.fitted.map(({ id, equation, validation }) => (
          <Row key={id} title={equation.name} detail={describe(equation, validation.systolic)}>
            <Choice equation={equation} />
            <Button kind="quiet" icon={Trash2} label="Remove" onClick={() => setRemoving(id)} />
          </Row>
        ))}
      </List>
      {fitting && <Fitting method={method} onFitted={reload} onClose={() => setFitting(false)} />}
      {removing !== null && (
        <Confirm
          title="Remove this equation?"
          action="Remove"
          onClose={() => setRemoving(null)}
          onConfirm={() =>
            api.delete("/equations/{equation_id}", { path: { equation_id: removing } }).then(reload)
          }
        >
          Results keep their own copy. If it is in use, it stays so until you choose another.
        </Confirm>
      )}
    </Card>
  );
}

function describe(
  { systolic, nsi_range_percent }: Schemas["Equation"],
  left?: Schemas["LeftOutErrors"],
) {
  const { a_mmhg, b_mmhg, standard_error_mmhg } = systolic;
  const slope = `${b_mmhg < 0 ? "−" : "+"} ${fixed(Math.abs(b_mmhg), 1)} √NSI`;
  const line = `Systolic = ${fixed(a_mmhg, 1)} ${slope}, for NSI ${interval(nsi_range_percent, 1)} %.`;
  if (!left) return `${line} Standard error ${standard_error_mmhg} mmHg, as published.`;
  const peers = `${left.published_error_mmhg} by the published equation, ${left.guess_error_mmhg} by guessing`;
  return `${line} Error on subjects left out: ${left.error_mmhg} mmHg (${peers}).`;
}

function Choice({ equation }: { equation: Schemas["Equation"] }) {
  const choose = useAction(() => changePreferences({ equation }));
  if (JSON.stringify(preferences.value?.equation) === JSON.stringify(equation)) {
    return <Badge tone="good">In use</Badge>;
  }
  return (
    <Button busy={choose.busy} onClick={choose.run}>
      Use
    </Button>
  );
}

function Fitting(props: { method: Method; onFitted: () => void; onClose: () => void }) {
  const [name, setName] = useState("");
  const fit = async () => {
    await api.post("/equations", { body: { name, method: props.method } });
    props.onFitted();
    props.onClose();
  };
  return (
    <Dialog title="Fit your own equation" onClose={props.onClose}>
      <Form action="Fit" onSubmit={fit}>
        <p>
          It is fitted to {props.method ?? "all"} references, and tested by leaving out each subject
          in turn. It needs ten subjects. Once it is in use, the agreement above flatters it: go by
          the error on subjects left out.
        </p>
        <TextField label="Name" required maxLength={80} value={name} onChange={setName} />
      </Form>
    </Dialog>
  );
}
