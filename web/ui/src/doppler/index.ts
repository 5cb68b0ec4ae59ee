import { Radar } from "lucide-preact";
import type { Feature } from "../shell/feature";
import { lazy } from "../shell/lazy";
import { Guided } from "./Guided";
import { leads } from "./leads";

export const doppler: Feature = {
  screens: [
    {
      path: "/doppler",
      tab: { title: "Doppler", icon: Radar, requiredPart: "doppler" },
      dark: true,
      component: lazy(async () => (await import("./Survey")).Survey),
    },
    { path: "/doppler/cohort", component: lazy(async () => (await import("./Cohort")).Cohort) },
    {
      path: "/doppler/subjects/:id",
      component: lazy(async () => (await import("./Examinations")).Examinations),
    },
  ],
  slots: {
    sessionBottom: lazy(async () => (await import("./SessionCard")).SessionCard),
    subject: lazy(async () => (await import("./SubjectCard")).SubjectCard),
    selfTest: lazy(async () => (await import("./DirectionCheck")).DirectionCheck),
  },
  // Not lazy: a hold can begin at once, and its gauge and Stop must not wait for a download.
  live: { when: (state) => state.doppler?.curve != null, component: Guided },
  result: {
    when: leads,
    component: lazy(async () => (await import("./DopplerResult")).DopplerResult),
  },
};
