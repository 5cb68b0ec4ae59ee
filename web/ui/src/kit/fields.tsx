import { Search } from "lucide-preact";
import type { ComponentChildren, InputHTMLAttributes } from "preact";
import { useId, useState } from "preact/hooks";
import { useAction } from "../api/hooks";
import { Button } from "./Button";
import "./fields.css";
import { Notice } from "./states";

interface FieldProps<Value> {
  label: string;
  hint?: string;
  value: Value;
  onChange: (value: Value) => void;
}

interface LabelledProps {
  label: string;
  hint?: string;
  aside?: string;
  children: (control: { id: string; "aria-describedby"?: string }) => ComponentChildren;
}

function Labelled({ label, hint, aside, children }: LabelledProps) {
  const id = useId();
  return (
    <div class="field">
      <div class="cluster spread">
        <label for={id}>{label}</label>
        {aside && <span class="muted numeric">{aside}</span>}
      </div>
      {children({ id, "aria-describedby": hint && `${id}-hint` })}
      {hint && (
        <p id={`${id}-hint`} class="field-hint">
          {hint}
        </p>
      )}
    </div>
  );
}

type TextProps = FieldProps<string> &
  Pick<InputHTMLAttributes, "required" | "minLength" | "maxLength" | "autocomplete">;

export function TextField(props: TextProps & { password?: boolean }) {
  const { label, hint, onChange, password, ...input } = props;
  return (
    <Labelled label={label} hint={hint}>
      {(control) => (
        <input
          autocomplete="off"
          {...(password ? { type: "password" } : { type: "text" })}
          {...control}
          {...input}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      )}
    </Labelled>
  );
}

export function TextArea({ label, hint, onChange, ...input }: TextProps) {
  return (
    <Labelled label={label} hint={hint}>
      {(control) => (
        <textarea
          rows={3}
          {...control}
          {...input}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      )}
    </Labelled>
  );
}

interface Range {
  unit?: string;
  min?: number;
  max?: number;
  step?: number;
}

/** An empty field is null. */
export function NumberField(props: FieldProps<number | null> & Range & { required?: boolean }) {
  const { label, hint, unit, value, onChange, step, ...input } = props;
  // What was typed is kept while it means the same number, or "1.0" could never become "1.05".
  const [typed, setTyped] = useState("");
  const parse = (text: string) => (text === "" ? null : Number(text));
  return (
    <Labelled label={label} hint={hint} aside={unit}>
      {(control) => (
        <input
          type="number"
          step={step ?? "any"}
          {...control}
          {...input}
          value={parse(typed) === value ? typed : (value ?? "")}
          onInput={({ currentTarget }) => {
            setTyped(currentTarget.value);
            onChange(parse(currentTarget.value));
          }}
        />
      )}
    </Labelled>
  );
}

/** Reports its value when the finger lifts, not all along the way. */
export function Slider(props: FieldProps<number> & Range) {
  const { label, hint, unit = "", value, onChange, ...range } = props;
  const [dragged, setDragged] = useState<number | null>(null);
  return (
    <Labelled label={label} hint={hint} aside={`${dragged ?? value} ${unit}`}>
      {(control) => (
        <input
          type="range"
          {...control}
          {...range}
          value={dragged ?? value}
          onInput={(event) => setDragged(event.currentTarget.valueAsNumber)}
          onChange={(event) => {
            onChange(event.currentTarget.valueAsNumber);
            setDragged(null);
          }}
        />
      )}
    </Labelled>
  );
}

type SelectProps<Value> = FieldProps<Value> & {
  options: readonly (readonly [value: Value, text: string])[];
};

export function Select<Value>({ label, hint, options, value, onChange }: SelectProps<Value>) {
  const choose = (index: number) => {
    const option = options[index];
    if (option) onChange(option[0]);
  };
  return (
    <Labelled label={label} hint={hint}>
      {(control) => (
        <select {...control} onChange={(event) => choose(event.currentTarget.selectedIndex)}>
          {options.map(([option, text]) => (
            <option key={text} selected={option === value}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Labelled>
  );
}

export function Checkbox({ label, hint, value, onChange }: FieldProps<boolean>) {
  return (
    <label class="checkbox">
      <input
        type="checkbox"
        checked={value}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      <span>
        {label}
        {hint && <span class="field-hint">{hint}</span>}
      </span>
    </label>
  );
}

export function SearchField({ label, value, onChange }: FieldProps<string>) {
  return (
    <label class="field search">
      <Search class="muted" />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        maxLength={100}
        value={value}
        onInput={(event) => onChange(event.currentTarget.value)}
      />
    </label>
  );
}

export function FileField(props: Omit<FieldProps<File[]>, "value"> & { multiple?: boolean }) {
  const { label, hint, multiple, onChange } = props;
  return (
    <Labelled label={label} hint={hint}>
      {(control) => (
        <input
          type="file"
          required
          multiple={multiple}
          {...control}
          onChange={(event) => onChange([...(event.currentTarget.files ?? [])])}
        />
      )}
    </Labelled>
  );
}

interface FormProps {
  /** The text of the submit button. */
  action: string;
  onSubmit: () => Promise<unknown>;
  /** Other buttons, beside the submit button. */
  others?: ComponentChildren;
  children?: ComponentChildren;
}

/** Keeps what was typed, and shows the device's reason, when a submission is refused. */
export function Form({ action, onSubmit, others, children }: FormProps) {
  const [refusal, setRefusal] = useState("");
  const submission = useAction(onSubmit, (error) => setRefusal(error.message));
  const submit = (event: Event) => {
    event.preventDefault();
    setRefusal("");
    submission.run();
  };
  return (
    <form class="stack" onSubmit={submit}>
      {children}
      {refusal && <Notice tone="bad">{refusal}</Notice>}
      <div class="cluster end">
        {others}
        <Button kind="primary" submit busy={submission.busy}>
          {action}
        </Button>
      </div>
    </form>
  );
}

/** A form's values: `<TextField label="Code" {...bind("code")} />`. */
export function useDraft<Draft extends object>(initial: Draft) {
  const [draft, setDraft] = useState(initial);
  const bind = <Key extends keyof Draft>(key: Key) => ({
    value: draft[key],
    onChange: (value: Draft[Key]) => setDraft((current) => ({ ...current, [key]: value })),
  });
  return [draft, bind] as const;
}
