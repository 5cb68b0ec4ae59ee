import type { Feature } from "../shell/feature";

export const calibration: Feature = {};
