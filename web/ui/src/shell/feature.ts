import type { LucideIcon } from "lucide-preact";
import type { ComponentType } from "preact";
import type { Part } from "../access/standing";
import type { Schemas } from "../api";

export interface Screen {
  /** Such as "/sessions/:id". Each ":id" matches a number, which is passed in `id` and `ids`. */
  path: string;
  component: ComponentType<{ id: number; ids: number[] }>;
  /** Screens with live traces are dark. */
  dark?: boolean;
  /** Gives the screen a place in the navigation, lit also for the paths below it. */
  tab?: { title: string; icon: LucideIcon; requiredPart?: Part };
}

export interface SessionProps {
  session: Schemas["Opened"];
  reload: () => void;
}

/** The places where a feature can add to screens that are not its own, with what each passes. */
export interface Slots {
  /** Above every screen: a Notice that must not be missed. */
  banner: object;
  /** Buttons in the header of the live screen. */
  liveTools: object;
  /** Small Stats beside the heart rate. */
  liveReadouts: object;
  /** Rows in the list of protocols. */
  protocols: { close: () => void };
  /** Cards above a session's result. */
  sessionTop: SessionProps;
  /** Cards below a session's result. */
  sessionBottom: SessionProps;
  /** Cards on a subject's screen. */
  subject: { subject: Schemas["Subject"] };
  /** Cards beside the device's health, and in the last step of the first start. */
  selfTest: object;
  /** Cards among the settings. */
  settings: object;
}

/** What one folder adds to the page. Keep it light: load anything large with `lazy`. */
export interface Feature {
  screens?: Screen[];
  slots?: { [Name in keyof Slots]?: ComponentType<Slots[Name]> };
  /** Replaces the live screen while `when` holds, as a manoeuvre's gauge does. */
  live?: { when: (state: Schemas["State"]) => boolean; component: ComponentType };
  /** Replaces the heart sounds' result for the sessions that `when` picks. */
  result?: {
    when: (session: Schemas["Opened"]) => boolean;
    component: ComponentType<SessionProps>;
  };
}
