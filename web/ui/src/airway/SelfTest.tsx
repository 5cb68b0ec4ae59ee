import { Circle, CircleCheck, CircleX, LoaderCircle } from "lucide-preact";
import { useEffect, useState } from "preact/hooks";
import { api } from "../api";
import { Badge, Card, Checkbox, Form, Notice } from "../kit";
import { duration } from "../kit/format";
import { lastState, liveState } from "../live";
import "./airway.css";

const RENEW_MS = 400;
/** Longer than the test; after it this page cannot renew one that another has started. */
const RENEW_FOR_MS = 6000;
const ICONS = { waiting: Circle, running: LoaderCircle, passed: CircleCheck, failed: CircleX };

export function SelfTestCard() {
  const status = lastState.value?.airway;
  if (!status?.fitted) return null;
  const validS = status.airway?.self_test_valid_s;
  const standing = validS ? (
    <Badge tone="good">Valid for {duration(Math.floor(validS))}</Badge>
  ) : (
    <Badge tone="warn">{status.testing ? "Running" : "Due"}</Badge>
  );
  return (
    <Card
      title="Airway self-test"
      hint="A hold needs one passed in the last 24 hours, and since the device was switched on."
      actions={status.airway && standing}
    >
      <SelfTest />
    </Card>
  );
}

/** The stages of the latest test, and the way to run another. */
export function SelfTest() {
  const status = liveState.value?.airway;
  const [capped, setCapped] = useState(false);
  const [run, setRun] = useState(0);
  useRenewals(run);
  const start = async () => {
    if (!capped) throw new Error("Take the hose off the person, cap it, and tick the box.");
    await api.post("/airway/self-test", { body: { hose_capped: true } });
    setCapped(false);
    setRun(run + 1);
  };
  if (!status?.airway) return <Notice tone="warn">The pressure service is not answering.</Notice>;
  return (
    <>
      <ol class="airway-checks" aria-live="polite">
        {status.airway.checks.map(({ name, state, detail }) => {
          const Icon = ICONS[state];
          return (
            <li key={name} class={state}>
              <Icon role="img" aria-label={state} />
              <strong>{name}</strong>
              <span class="muted">{detail}</span>
            </li>
          );
        })}
      </ol>
      {!status.testing && (
        <Form action="Run the self-test" onSubmit={start}>
          <Checkbox
            label="The hose is capped, and on nobody"
            hint="The test takes four seconds, and raises about 5 mmHg."
            value={capped}
            onChange={setCapped}
          />
        </Form>
      )}
    </>
  );
}

/** Leaving the screen, or hiding the page, lets the test lapse. */
function useRenewals(run: number) {
  useEffect(() => {
    if (run === 0) return;
    const endMs = performance.now() + RENEW_FOR_MS;
    const timer = setInterval(() => {
      if (performance.now() > endMs) clearInterval(timer);
      else if (!document.hidden) api.post("/airway/self-test/keepalive").catch(() => {});
    }, RENEW_MS);
    return () => clearInterval(timer);
  }, [run]);
}
