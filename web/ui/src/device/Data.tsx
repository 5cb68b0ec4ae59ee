import { Archive, DatabaseBackup, History } from "lucide-preact";
import { useState } from "preact/hooks";
import { api } from "../api";
import { Card, Checkbox, Dialog, FileField, Form, List, Row, toast } from "../kit";
import { ArchiveDialog } from "../sessions/Downloads";

/** Getting everything off the device, and back onto it. */
export function Data() {
  const [open, setOpen] = useState<"archive" | "restore" | null>(null);
  const close = () => setOpen(null);
  return (
    <Card title="Data" hint="Memory cards wear out. Keep a backup somewhere else.">
      <List>
        <Row
          icon={DatabaseBackup}
          title="Download a backup"
          detail="Every recording, result, subject and setting"
          href={api.url("/backup")}
          download
        />
        <Row
          icon={History}
          title="Restore a backup"
          detail="Onto this device or another"
          onClick={() => setOpen("restore")}
        />
        <Row
          icon={Archive}
          title="Export all sessions"
          detail="As files that other programs read"
          onClick={() => setOpen("archive")}
        />
      </List>
      {open === "archive" && (
        <ArchiveDialog title="Export all sessions" choice={{}} onClose={close} />
      )}
      {open === "restore" && <Restore onClose={close} />}
    </Card>
  );
}

function Restore({ onClose }: { onClose: () => void }) {
  const [[body], setFiles] = useState<File[]>([]);
  const [replace, setReplace] = useState(false);
  const restore = async () => {
    await api.post("/restore", { query: { replace }, body });
    toast("The backup is restored.");
    onClose();
  };
  return (
    <Dialog title="Restore a backup" onClose={onClose}>
      <Form action="Restore" onSubmit={restore}>
        <FileField label="Backup file" onChange={setFiles} />
        <Checkbox
          label="Replace what is on this device"
          hint="It is first saved as a backup in the device's data folder."
          value={replace}
          onChange={setReplace}
        />
      </Form>
    </Dialog>
  );
}
