import { type Signal, signal } from "@preact/signals";

/** A choice that this tablet remembers. Where storage is blocked, it lasts until a reload. */
export function stored<Value>(name: string, initial: Value): Signal<Value> {
  const key = `pulmobox.${name}`;
  const kept = attempt(() => JSON.parse(localStorage.getItem(key) ?? "null"));
  const choice = signal<Value>(kept ?? initial);
  choice.subscribe((value) => attempt(() => localStorage.setItem(key, JSON.stringify(value))));
  return choice;
}

function attempt<Result>(access: () => Result): Result | undefined {
  try {
    return access();
  } catch {
    return undefined;
  }
}
