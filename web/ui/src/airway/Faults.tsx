import { useEffect, useState } from "preact/hooks";
import { api, type Schemas } from "../api";
import { Button, Checkbox, Dialog, Form, Notice } from "../kit";
import { lastState } from "../live";
import "./airway.css";
import { soundAlarm } from "./cues";

const ALARM_EVERY_MS = 3000;

/** The latched faults, above every screen until someone resets them. */
export function Faults() {
  const faults = lastState.value?.airway.airway?.faults ?? [];
  const [gravest] = faults;
  return gravest ? <Latched gravest={gravest} faults={faults} /> : null;
}

function Latched({ gravest, faults }: { gravest: Schemas["Fault"]; faults: Schemas["Fault"][] }) {
  const [resetting, setResetting] = useState(false);
  const urgent = gravest.severity === "danger" && gravest.present;
  useEffect(() => {
    const sound = () => soundAlarm(gravest.message.split(".")[0] ?? "");
    sound();
    const timer = urgent ? setInterval(sound, ALARM_EVERY_MS) : undefined;
    return () => clearInterval(timer);
  }, [gravest.reason, urgent]);
  return (
    <div class={urgent ? "airway-urgent" : undefined}>
      <Notice
        tone="bad"
        title={urgent ? undefined : "The pump is locked off."}
        actions={!urgent && <Button onClick={() => setResetting(true)}>Reset…</Button>}
      >
        {gravest.message}
      </Notice>
      {resetting && (
        <Dialog title="Reset the airway" onClose={() => setResetting(false)}>
          <Reset faults={faults} />
        </Dialog>
      )}
    </div>
  );
}

export function Reset({ faults }: { faults: Schemas["Fault"][] }) {
  const [checked, setChecked] = useState(false);
  const reset = async () => {
    if (!checked) throw new Error("Check the person and the cause first, and tick the box.");
    await api.post("/airway/reset");
  };
  return (
    <Form action="Reset" onSubmit={reset}>
      {faults.map(({ reason, message, present }) => (
        <Notice key={reason} tone={present ? "bad" : "warn"} title={present ? "Still so:" : ""}>
          {message}
        </Notice>
      ))}
      <Checkbox
        label="I have checked the person, and dealt with the cause"
        hint="A reset starts nothing. It only allows a new hold."
        value={checked}
        onChange={setChecked}
      />
    </Form>
  );
}
