import { useState } from "preact/hooks";
import { standing } from "../access/standing";
import { api, useResource } from "../api";
import { Badge, Button, Card, Dialog, Facts, Form } from "../kit";
import { dateTime, quantity } from "../kit/format";
import { Traces } from "../live";
import { Sonogram } from "./Sonogram";

/** The Doppler unit's settings, and the check that flow is drawn the right way up. */
export function DirectionCheck() {
  const { value: setup, reload } = useResource(() => api.get("/doppler"), []);
  const [open, setOpen] = useState(false);
  if (!setup?.unit) return null;
  const { unit, direction_check: check } = setup;
  const judge = async () => {
    await api.post("/doppler/direction-check");
    reload();
    setOpen(false);
  };
  const badge = <Badge tone={check ? "good" : "warn"}>{check ? "Checked" : "Not checked"}</Badge>;
  return (
    <Card title="Doppler unit" actions={badge}>
      <Facts
        facts={{
          Probe: quantity(unit.probe_mhz, "MHz", 1),
          "Speed of sound": quantity(unit.sound_speed_m_s, "m/s"),
          "Pulse rate": quantity(unit.pulse_rate_hz, "Hz"),
          "Direction of flow": unit.reverse_flow ? "Reversed" : "As wired",
          Checked: check && dateTime(check.checked_at),
        }}
      />
      <div class="cluster">
        <Button onClick={() => setOpen(true)}>Check the direction</Button>
      </div>
      {open && (
        <Dialog title="Direction of flow" wide onClose={() => setOpen(false)}>
          <Form action="It is moving closer" onSubmit={judge}>
            <p>
              Hold the probe in a jug of water, and move it steadily towards the bottom. Tap the
              button after two seconds, while it still moves. The trace belongs above the baseline.
              {standing.value?.simulated &&
                " In the demo, first set the simulator's Doppler target to Approaching."}
            </p>
            <Traces channels={["ECG"]}>
              <Sonogram />
            </Traces>
          </Form>
        </Dialog>
      )}
    </Card>
  );
}
