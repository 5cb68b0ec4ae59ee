import { signal } from "@preact/signals";
import { api, type Schemas } from "../api";

/** Whether this tablet may see the device. Null until the device has said. */
export const standing = signal<Schemas["Standing"] | null>(null);

export async function refreshStanding() {
  standing.value = await api.get("/login");
}
