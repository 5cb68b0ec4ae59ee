import type { Feature } from "../shell/feature";

export const airway: Feature = {};
