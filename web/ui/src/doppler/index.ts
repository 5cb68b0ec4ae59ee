import type { Feature } from "../shell/feature";

export const doppler: Feature = {};
