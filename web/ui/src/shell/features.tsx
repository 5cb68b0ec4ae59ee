import { signal } from "@preact/signals";
import type { ComponentType } from "preact";
import type { Feature, Slots } from "./feature";

/** Filled by main.tsx, so that no screen imports another feature's folder. */
export const features = signal<readonly Feature[]>([]);

/** Shows what every feature adds at one place. */
export function Slot<Name extends keyof Slots>(props: { name: Name } & Slots[Name]) {
  return (
    <>
      {features.value.map(({ slots }, index) => {
        const Part = slots?.[props.name] as ComponentType<object> | undefined;
        return Part && <Part key={index} {...props} />;
      })}
    </>
  );
}
