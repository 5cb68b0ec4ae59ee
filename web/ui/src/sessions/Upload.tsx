import { api } from "../api";
import { Dialog, FileField, Form, NumberField, TextField, useDraft } from "../kit";
import { navigate } from "../shell/router";

/** Brings in another instrument's recording, and opens it. */
export function Upload({ onClose }: { onClose: () => void }) {
  const [{ files, rate_hz, ...labels }, bind] = useDraft({
    files: [] as File[],
    rate_hz: null as number | null,
    ECG: "",
    PCG: "",
  });
  const send = async () => {
    const body = new FormData();
    for (const file of files) body.append("file", file);
    const channel = Object.entries(labels).flatMap(([name, label]) =>
      label ? `${name}=${label}` : [],
    );
    const { id } = await api.post("/uploads", {
      query: { rate_hz: rate_hz ?? undefined, channel },
      body,
    });
    navigate(`/sessions/${id}`);
  };
  return (
    <Dialog title="Upload a recording" onClose={onClose}>
      <Form action="Upload and analyse" onSubmit={send}>
        <FileField
          label="File"
          hint="EDF, BDF, WAV, FLAC, MAT or a text table. For WFDB, choose the header and its signal files together."
          multiple
          onChange={bind("files").onChange}
        />
        <p class="muted small">Fill these in only if the file does not say.</p>
        <div class="columns narrow">
          <NumberField label="Sample rate" unit="Hz" min={1} {...bind("rate_hz")} />
          <TextField label="ECG channel" {...bind("ECG")} />
          <TextField label="Sound channel" {...bind("PCG")} />
        </div>
      </Form>
    </Dialog>
  );
}
