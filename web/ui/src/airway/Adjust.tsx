import type { ComponentChildren } from "preact";
import type { Schemas } from "../api";
import { Form, NumberField, Select, Tabs, TextField, useDraft } from "../kit";
import { lastState } from "../live";
import { cueStyle } from "./cues";
import { DRIVES, describeStep, isPaced } from "./instructions";

export type Request = Partial<Schemas["SessionRequest"]>;

const CUE_STYLES = [
  ["tones", "Tones"],
  ["voice", "Voice, where this tablet has one"],
  ["silent", "Silent"],
] as const;

interface Props {
  protocol: Schemas["ListedProtocol"];
  request: Request;
  action: string;
  others?: ComponentChildren;
  onSubmit: (request: Request) => Promise<unknown>;
}

/** The values that a protocol lets the operator change. The device judges their limits. */
export function Adjust({ protocol, request, action, others, onSubmit }: Props) {
  const main = protocol.main === null ? undefined : protocol.steps[protocol.main];
  const [draft, bind] = useDraft({
    drive: request.drive ?? protocol.drives[0] ?? null,
    duration_s: request.duration_s ?? main?.duration_s ?? null,
    level_mmhg: request.level_mmhg ?? main?.level_mmhg ?? null,
    breaths_per_min: request.breaths_per_min ?? main?.breaths_per_min ?? null,
    levels: request.levels_mmhg?.join(" ") ?? null,
  });
  const usualLevels = draft.drive && protocol.levels_mmhg[draft.drive];
  const levels = draft.levels ?? usualLevels?.join(" ") ?? "";
  const oneLevel = main?.action === "hold" && !usualLevels;
  const paced = main && isPaced(main);
  const ceiling = lastState.value?.airway.airway?.ceiling_mmhg;
  const hint = draft.drive === "pump" && ceiling ? `The pump's ceiling is ${ceiling} mmHg.` : "";
  const submit = async () =>
    onSubmit({
      ...request,
      drive: draft.drive,
      duration_s: draft.duration_s,
      level_mmhg: oneLevel ? draft.level_mmhg : null,
      levels_mmhg: usualLevels ? parseLevels(levels) : null,
      breaths_per_min: paced ? draft.breaths_per_min : null,
    });
  return (
    <Form action={action} onSubmit={submit} others={others}>
      <p class="muted">{protocol.summary || protocol.steps.map(describeStep).join(" → ")}</p>
      {protocol.drives.length > 1 && (
        <Tabs
          label="Drive"
          options={protocol.drives.map((drive) => [drive, DRIVES[drive]] as const)}
          {...bind("drive")}
        />
      )}
      {oneLevel && (
        <NumberField required label="Level" unit="mmHg" hint={hint} {...bind("level_mmhg")} />
      )}
      {usualLevels && (
        <TextField
          required
          label="Levels, in mmHg"
          hint={hint}
          {...bind("levels")}
          value={levels}
        />
      )}
      {main && (
        <NumberField
          required
          label={usualLevels ? "Each hold lasts" : `${main.name} lasts`}
          unit="s"
          min={1}
          {...bind("duration_s")}
        />
      )}
      {paced && (
        <NumberField
          required
          label="Breaths a minute"
          min={4}
          max={30}
          {...bind("breaths_per_min")}
        />
      )}
      <Select
        label="Cues"
        options={CUE_STYLES}
        value={cueStyle.value}
        onChange={(style) => {
          cueStyle.value = style;
        }}
      />
    </Form>
  );
}

/** A comma with no space after it is refused: in "7,5" it may be a decimal point. */
function parseLevels(text: string): number[] {
  const levels = text
    .trim()
    .split(/[,;]?\s+/)
    .map(Number);
  if (levels.every(Number.isFinite)) return levels;
  throw new Error("Write the levels as numbers with spaces between, such as 5 7.5 10.");
}
