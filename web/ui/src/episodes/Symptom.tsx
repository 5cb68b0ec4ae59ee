import { useState } from "preact/hooks";
import { api, useResource } from "../api";
import { Button, Dialog, Form, Loaded, TextField } from "../kit";
import { edits } from "../sessions/edits";

const COMMON = ["Fainted", "Dizzy", "Palpitations", "Chest pain", "Breathless"];
const SEPARATOR = "; ";
const LONGEST = 500;

interface Props {
  id: number;
  onClose: () => void;
}

export function SymptomDialog({ id, onClose }: Props) {
  const path = { episode_id: id };
  const episode = useResource(() => api.get("/episodes/{episode_id}", { path }), [id]);
  return (
    <Dialog title="What did the person feel?" onClose={onClose}>
      <Loaded resource={episode}>
        {({ symptom }) => <SymptomForm id={id} stored={symptom} onClose={onClose} />}
      </Loaded>
    </Dialog>
  );
}

function SymptomForm({ id, stored, onClose }: Props & { stored: string }) {
  const [symptom, setSymptom] = useState(stored);
  const parts = symptom.split(SEPARATOR).filter(Boolean);
  const toggle = (name: string) => {
    const others = parts.filter((part) => part !== name);
    setSymptom((parts.includes(name) ? others : [...parts, name]).join(SEPARATOR));
  };
  const save = async () => {
    await api.patch("/episodes/{episode_id}", { path: { episode_id: id }, body: { symptom } });
    edits.value++;
    onClose();
  };
  return (
    <Form action="Save" onSubmit={save}>
      <div class="cluster">
        {COMMON.map((name) => (
          <Button key={name} pressed={parts.includes(name)} onClick={() => toggle(name)}>
            {name}
          </Button>
        ))}
      </div>
      <TextField label="Symptom" maxLength={LONGEST} value={symptom} onChange={setSymptom} />
    </Form>
  );
}
