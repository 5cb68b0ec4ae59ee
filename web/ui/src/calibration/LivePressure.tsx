import { useState } from "preact/hooks";
import { api, useResource } from "../api";
import { Button, Dialog, Stat } from "../kit";
import { fixed, MISSING } from "../kit/format";
import { liveState } from "../live";
import "./calibration.css";
import { CourseDetail, CoursePlot } from "./Course";
import { estimated } from "./pressures";

const EVERY_MS = 1500;
const UNCALIBRATED_EVERY_MS = 15_000;
/** The newest beat lacks its second sound, so the value may be a few beats old, and no older. */
const NEWEST_S = -4;
const LAST_MINUTE = { domain: [-60, 0], label: "Seconds from now" } as const;

/** The chosen subject's running blood pressure, if they have a calibration. */
export function LivePressure({ subjectId }: { subjectId: number }) {
  const [open, setOpen] = useState(false);
  const { value, error } = useResource(
    () => api.get("/subjects/{subject_id}/blood-pressure", { path: { subject_id: subjectId } }),
    [subjectId],
    ({ calibrated }) => (calibrated ? EVERY_MS : UNCALIBRATED_EVERY_MS),
  );
  if (!value?.calibrated) return null;
  const course = error || !liveState.value ? null : value.course;
  const latest = course?.beats
    .filter((beat) => beat.at_s > NEWEST_S && (beat.systolic_mmhg ?? beat.beyond))
    .at(-1);
  return (
    <div class="calibration-live">
      <div class="cluster spread">
        <Stat
          size="small"
          label="Blood pressure"
          value={course ? estimated(latest && { ...latest, mean_mmhg: null }, course) : MISSING}
          unit="mmHg"
          note={course && `Estimated, ±${fixed(course.margin_mmhg)}`}
        />
        <Button kind="quiet" disabled={!course} onClick={() => setOpen(true)}>
          By beat
        </Button>
      </div>
      {course && <CoursePlot course={course} time={{ domain: LAST_MINUTE.domain }} height={96} />}
      {open && course && (
        <Dialog wide title="Blood pressure, last minute" onClose={() => setOpen(false)}>
          <CourseDetail course={course} time={LAST_MINUTE} />
        </Dialog>
      )}
    </div>
  );
}
