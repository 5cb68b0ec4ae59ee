import { batch } from "@preact/signals";
import { io } from "socket.io-client";
import { announce } from "../api/changes";
import { loginsDemanded, type Schemas } from "../api/client";
import { connections, lastState, link, samplesFlow } from "../api/state";
import { type DisplayFrame, receive, stream } from "./frames";

/** Six states in a row have not come. */
const STALE_MS = 1500;
/** After a tablet's sleep a socket can look open and be dead, so a quiet one is replaced. */
const REPLACE_MS = 5000;
const CHECK_MS = 250;
const UNAUTHORIZED = 401;

/** Follows the device, through sleep and lost connections, until the returned function is called. */
export function connect(): () => void {
  // Some tablets and networks refuse websockets. Polling carries the same stream, at more cost.
  const options = { transports: ["websocket", "polling"], tryAllTransports: true, upgrade: false };
  const socket = io({ ...options, reconnection: false, forceNew: true });
  let [heardAt, triedAt] = [performance.now(), performance.now()];
  let closed = false;

  socket.on("frame", (frame: DisplayFrame, acknowledge: () => void) => {
    acknowledge();
    receive(frame);
    samplesFlow.value = true;
  });
  socket.on("state", (state: Schemas["State"]) => {
    heardAt = performance.now();
    batch(() => {
      if (link.value === "offline" || link.value === "silent") connections.value++;
      lastState.value = state;
      link.value = "live";
    });
  });
  socket.on("changed", announce);
  socket.on("disconnect", () => {
    closed = true;
  });
  socket.on("connect_error", (error) => {
    closed = true;
    // A refusal, rather than a network fault: this tablet's login has ended.
    const refused = "description" in error && error.description === UNAUTHORIZED;
    if (refused || !socket.active) loginsDemanded.value++;
  });

  const timer = setInterval(() => {
    const now = performance.now();
    samplesFlow.value = now - stream.arrivedAt < STALE_MS;
    if (now - heardAt < STALE_MS) return;
    link.value = socket.connected ? "silent" : "offline";
    if (now - Math.max(heardAt, triedAt) < (closed ? STALE_MS : REPLACE_MS)) return;
    // A websocket that hangs gives no error to fall back on, so the next try starts with polling.
    const hung = !closed && !socket.connected;
    const wasPolling = socket.io.opts.transports?.[0] === "polling";
    socket.io.opts.transports = hung && !wasPolling ? ["polling", "websocket"] : options.transports;
    socket.disconnect().connect();
    [triedAt, closed] = [now, false];
  }, CHECK_MS);

  return () => {
    clearInterval(timer);
    socket.disconnect();
    batch(() => {
      link.value = "connecting";
      lastState.value = null;
    });
  };
}
