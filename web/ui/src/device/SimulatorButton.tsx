import { FlaskConical } from "lucide-preact";
import { useState } from "preact/hooks";
import { Button, Dialog } from "../kit";
import { lazy } from "../shell/lazy";

const Simulator = lazy(() => import("./Simulator").then((code) => code.Simulator));

export function SimulatorButton() {
  const [open, setOpen] = useState(false);
  return (
    <>
      <Button icon={FlaskConical} onClick={() => setOpen(true)}>
        Simulator
      </Button>
      {open && (
        <Dialog title="Simulator" side onClose={() => setOpen(false)}>
          <Simulator />
        </Dialog>
      )}
    </>
  );
}
