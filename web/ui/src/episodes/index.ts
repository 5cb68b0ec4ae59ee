import { Flag } from "lucide-preact";
import { h } from "preact";
import type { Feature } from "../shell/feature";
import { lazy } from "../shell/lazy";
import { Acknowledgement, MarkButton } from "./Marking";

const Episode = lazy(async () => (await import("./Episode")).Episode);

export const episodes: Feature = {
  screens: [
    {
      path: "/episodes",
      tab: { title: "Episodes", icon: Flag, requiredPart: "ecg" },
      component: lazy(async () => (await import("./Episodes")).Episodes),
    },
  ],
  slots: {
    banner: Acknowledgement,
    liveTools: MarkButton,
    sessionTop: (props) => (props.session.kind === "episode" ? h(Episode, props) : null),
    settings: lazy(async () => (await import("./LoopSettings")).LoopSettings),
  },
};
