import "./styles/base.css";

import { render } from "preact";
import { airway } from "./airway";
import { calibration } from "./calibration";
import { doppler } from "./doppler";
import { episodes } from "./episodes";
import { device, measuring } from "./screens";
import { App } from "./shell/App";
import { features } from "./shell/features";

features.value = [measuring, airway, episodes, doppler, calibration, device];

render(<App />, document.body);
