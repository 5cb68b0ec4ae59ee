import { api, useAction, useResource } from "../api";
import { Button, Notice } from "../kit";
import { dateTime } from "../kit/format";

/** Gives the device this tablet's time, with its offset from UTC. */
export function sendTabletTime() {
  const now = new Date();
  const offsetMin = -now.getTimezoneOffset();
  const local = new Date(now.getTime() + offsetMin * 60_000).toISOString().slice(0, -1);
  const offset = new Date(Math.abs(offsetMin) * 60_000).toISOString().slice(11, 16);
  return api.put("/clock", { body: { now: `${local}${offsetMin < 0 ? "-" : "+"}${offset}` } });
}

/** A Pi has no battery for its clock, so after a start without a network it needs the time. */
export function ClockOffer() {
  const clock = useResource(() => api.get("/clock"), []);
  const set = useAction(() => sendTabletTime().then(clock.reload));
  if (clock.value?.verified !== false) return null;
  const offer = (
    <Button busy={set.busy} onClick={set.run}>
      Use this tablet's time
    </Button>
  );
  return (
    <Notice tone="warn" title="The device does not know the time." actions={offer}>
      This tablet says {dateTime(Date.now())}.
    </Notice>
  );
}
