import { CloudOff, type LucideIcon, RotateCw } from "lucide-preact";
import type { ComponentChildren } from "preact";
import type { Resource } from "../api/hooks";
import { Button } from "./Button";
import "./states.css";
import { TONE_ICONS, type Tone } from "./tone";

interface NoticeProps {
  tone?: Tone;
  title?: string;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

/** Something the operator should know, with what to do about it. */
export function Notice({ tone = "plain", title, actions, children }: NoticeProps) {
  const Icon = TONE_ICONS[tone];
  return (
    <div class={`notice tone-${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon class="toned" />
      <div class="notice-text">
        {title && <strong>{title} </strong>}
        {children}
      </div>
      {actions}
    </div>
  );
}

interface EmptyProps {
  icon: LucideIcon;
  title: string;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

/** Stands where content would be, and says how to get some. */
export function Empty({ icon: Icon, title, actions, children }: EmptyProps) {
  return (
    <div class="empty">
      <Icon class="empty-icon" />
      <h2>{title}</h2>
      <p class="muted">{children}</p>
      {actions && <div class="cluster">{actions}</div>}
    </div>
  );
}

export function Loading({ children = "Loading" }: { children?: string }) {
  return (
    <div class="empty loading muted" role="status">
      <span class="spinner" />
      {children}
    </div>
  );
}

interface LoadedProps<Value> {
  resource: Resource<Value>;
  children: (value: Value) => ComponentChildren;
}

/** Shows a resource once it has arrived; until then, that it is loading or why it failed. */
export function Loaded<Value>({ resource, children }: LoadedProps<Value>) {
  if (resource.value !== undefined) return <>{children(resource.value)}</>;
  if (!resource.error) return <Loading />;
  const retry = (
    <Button icon={RotateCw} onClick={resource.reload}>
      Try again
    </Button>
  );
  return (
    <Empty icon={CloudOff} title="This could not be loaded" actions={retry}>
      {resource.error.message}
    </Empty>
  );
}
