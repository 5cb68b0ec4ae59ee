import { Pencil } from "lucide-preact";
import { useState } from "preact/hooks";
import { api, type Schemas, useResource } from "../api";
import { Button, Card, Loaded, Select } from "../kit";
import { clock } from "../kit/format";
import type { SessionProps } from "../shell/feature";
import { HeartRate } from "./HeartRate";
import { Strip } from "./Strip";
import { SymptomDialog } from "./Symptom";
import { TRIGGERS } from "./triggers";

/** What set an episode off, what the person felt, and what the heart did. */
export function Episode({ session }: SessionProps) {
  const { id, symptom, state } = session;
  const [editing, setEditing] = useState(false);
  const episode = useResource(
    () => api.get("/episodes/{episode_id}", { path: { episode_id: id } }),
    [id, state],
  );
  const edit = (
    <Button icon={Pencil} onClick={() => setEditing(true)}>
      {symptom ? "Change the symptom" : "Add a symptom"}
    </Button>
  );
  const felt = symptom ? <span class="user-text">Symptom: {symptom}</span> : "No symptom noted.";
  return (
    <Card title="The event" hint={felt} actions={edit}>
      {state !== "running" && (
        <Loaded resource={episode}>
          {({ events }) => <Events session={session} events={events} />}
        </Loaded>
      )}
      {editing && <SymptomDialog id={id} onClose={() => setEditing(false)} />}
    </Card>
  );
}

interface EventsProps {
  session: Schemas["Opened"];
  events: Schemas["EpisodeEvent"][];
}

function Events({ session: { id, result, recorded_s, trigger }, events }: EventsProps) {
  const [index, setIndex] = useState(events.findIndex((event) => event.trigger === trigger));
  const event = events[index] ?? events[0];
  if (!event) return null;
  const options = events.map(
    ({ trigger, at_s }, at) => [at, `${TRIGGERS[trigger]} at ${clock(at_s)}`] as const,
  );
  return (
    <>
      {result && <HeartRate result={result} events={events} shown={event} />}
      <Strip id={id} atS={event.at_s} durationS={recorded_s}>
        <Select<number> label="Trigger" options={options} value={index} onChange={setIndex} />
      </Strip>
    </>
  );
}
