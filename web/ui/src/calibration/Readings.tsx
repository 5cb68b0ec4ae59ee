import { useState } from "preact/hooks";
import type { Schemas } from "../api";
import { Card, Dialog, List, Row } from "../kit";
import type { SessionProps } from "../shell/feature";
import { CuffForm, ReferenceForm } from "./forms";
import { METHODS, written } from "./pressures";
import { SessionPressure } from "./SessionPressure";

/** What other instruments measured at the time of a session. */
export function Readings({ session, reload }: SessionProps) {
  const [editing, setEditing] = useState<"reference" | "cuff" | null>(null);
  const { reference, cuff } = session.details as Partial<Schemas["Visit"]>;
  const close = () => setEditing(null);
  const done = () => {
    close();
    reload();
  };
  return (
    <>
      {session.kind !== "episode" && <SessionPressure session={session} reload={reload} />}
      <Card title="Reference readings" hint="Enter what was measured at about the same time.">
        <List>
          <Row
            title="Pulmonary pressure"
            detail={
              reference
                ? `${written(reference)} mmHg, ${METHODS[reference.method].toLowerCase()}`
                : "Add one from a catheter or echo"
            }
            onClick={() => setEditing("reference")}
          />
          <Row
            title="Blood pressure"
            detail={cuff ? `${written(cuff)} mmHg` : "Add a cuff reading"}
            onClick={() => setEditing("cuff")}
          />
        </List>
      </Card>
      {editing === "reference" && (
        <Dialog title="Reference pulmonary pressure" onClose={close}>
          <ReferenceForm sessionId={session.id} stored={reference} onDone={done} />
        </Dialog>
      )}
      {editing === "cuff" && (
        <Dialog title="Cuff reading" onClose={close}>
          <CuffForm sessionId={session.id} stored={cuff} onDone={done} />
        </Dialog>
      )}
    </>
  );
}
