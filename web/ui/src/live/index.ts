export { lastState, link, liveState, runningId, runningSession, samplesFlow } from "../api/state";
export { lookOf } from "../charts/signals";
export { StopButton } from "../kit/StopButton";
export { chosenSubject } from "../subjects/current";
export { drivenId, startSession } from "./driving";
export { type DisplayFrame, liveChannels, onFrame, samplesOf } from "./frames";
export { Traces } from "./Traces";
