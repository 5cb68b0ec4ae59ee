import { FlaskConical } from "lucide-preact";
import { h } from "preact";
import { chosenSubject } from "../live";
import type { Feature } from "../shell/feature";
import { lazy } from "../shell/lazy";

const LivePressure = lazy(async () => (await import("./LivePressure")).LivePressure);
const SessionPressure = lazy(async () => (await import("./SessionPressure")).SessionPressure);

export const calibration: Feature = {
  screens: [
    {
      path: "/lab",
      tab: { title: "Lab", icon: FlaskConical },
      component: lazy(async () => (await import("./Lab")).Lab),
    },
    {
      path: "/subjects/:id/calibration",
      component: lazy(async () => (await import("./Calibrating")).Calibrating),
    },
  ],
  slots: {
    liveReadouts: () => {
      const id = chosenSubject.value?.id;
      return id ? h(LivePressure, { key: id, subjectId: id }) : null;
    },
    sessionTop: (props) => (props.session.kind === "episode" ? h(SessionPressure, props) : null),
    sessionBottom: lazy(async () => (await import("./Readings")).Readings),
    subject: lazy(async () => (await import("./SubjectTrend")).SubjectTrend),
  },
};
