import { signal } from "@preact/signals";
import { api, type Schemas } from "../api";
import { stored } from "../kit/stored";

type Preferences = Schemas["Preferences"];

/** The device's preferences, which every tablet shares. */
export const preferences = signal<Preferences | null>(null);

/** This tablet's own choice, for a dim room. */
export const darkEverywhere = stored("darkEverywhere", false);

export async function loadPreferences() {
  preferences.value = await api.get("/preferences");
  return preferences.value;
}

/** Changes some preferences, and keeps whatever another tablet has done to the rest. */
export async function changePreferences(changes: Partial<Preferences>) {
  const body = { ...(await api.get("/preferences")), ...changes };
  preferences.value = await api.put("/preferences", { body });
}
