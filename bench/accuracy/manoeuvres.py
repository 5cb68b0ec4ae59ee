"""A manoeuvre's measures against the virtual patient's truth, and on real ectopic beats."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from typing import Any, get_args

import numpy as np
from msgspec.structs import asdict

from appliance.sessions.catalogue import BUILT_IN
from appliance.sessions.protocols import Step
from dsp.manoeuvre.strain import PEAK_AFTER_S
from dsp.pipeline.analysis import analyse
from dsp.results.analysis import Options
from dsp.results.manoeuvre import Phase
from dsp.signal import Signal
from hw.sim.heart import ECTOPICS
from hw.sim.lung import Cue
from hw.sim.manoeuvre import record_manoeuvre
from hw.sim.presets import PatientPreset
from tests.support.manoeuvres import TOLERANCES
from tests.support.recordings import ecg_records

RATE_HZ = 2000
SEEDS = range(10, 16)
PROTOCOLS = ("valsalva", "deep_breathing", "split_breathing")
STRAIN_S, WINDOW_S, WINDOWS = (15, 30), 60, 5
SINUS_SYMBOLS = list("NLR")


def cue_of(step: Step) -> Cue:
    """Return what a step asks of a person who blows its holds."""
    if step.action == "hold":
        return Cue("blow", level_mmhg=step.level_mmhg or 0.0)
    return Cue(step.action, lungs=step.lungs)


def simulated_errors(cases: Iterable[tuple[str, dict[str, Any]]]) -> dict[str, list[float]]:
    """Return each measure's errors over pairs of a protocol and a patient; NaN where not found."""
    errors = defaultdict(list)
    for name, patient in cases:
        steps = BUILT_IN[name].steps
        lengths_s = [step.duration_s or 0.0 for step in steps]
        ends_s = np.cumsum(lengths_s).tolist()
        phases = tuple(
            Phase(s.name, end_s - length_s, end_s, False, s.action, s.lungs, s.breaths_per_min)
            for s, length_s, end_s in zip(steps, lengths_s, ends_s, strict=True)
        )
        script = list(zip(map(cue_of, steps), lengths_s, strict=True))
        take = record_manoeuvre(script, RATE_HZ, **patient)
        signals = {channel: Signal(mv, RATE_HZ) for channel, mv in take.signals.items()}
        found = analyse(signals, Options(phases=phases)).manoeuvre
        for measure, truth in asdict(take.responses).items():
            if truth is not None:
                value = getattr(found, measure)
                errors[measure].append(np.nan if value is None else abs(value - truth))
    return errors


def real_errors() -> tuple[list[float], int]:
    """Return the ratio's errors in minutes with ectopic beats, against the labelled normal ones.

    With them comes the number of ratios that an interval beside a labelled ectopic beat set.
    Nobody strained in these recordings: a made-up airway pressure only sets the windows.
    """
    at_s = np.arange(10 * WINDOW_S) / 10
    airway = Signal(40.0 * ((at_s >= STRAIN_S[0]) & (at_s < STRAIN_S[1])), 10)
    errors, set_by_ectopic = [], 0
    for record in ecg_records.database("mitdb"):
        normal = np.isin(record.symbols, SINUS_SYMBOLS)
        between_normal = normal[1:] & normal[:-1]
        rr_s, done = np.diff(record.beats_s), 0
        for start_s in np.arange(0, record.duration_s - WINDOW_S, WINDOW_S):
            ends_s = record.beats_s[1:] - start_s
            counted = (ends_s >= STRAIN_S[0]) & (ends_s < WINDOW_S)
            (early,) = np.nonzero(counted & between_normal & (ends_s < STRAIN_S[1] + PEAK_AFTER_S))
            sinus = ecg_records.inside(start_s + at_s, record.spans("(N")).mean() > 0.5
            if done == WINDOWS or not sinus or not early.size or between_normal[counted].all():
                continue
            shortest = early[rr_s[early].argmin()]
            late = counted & between_normal & (ends_s >= max(STRAIN_S[1], ends_s[shortest]))
            if not late.any():
                continue
            leads = [lead.between(start_s, start_s + WINDOW_S) for lead in record.leads]
            found = analyse({"ECG": leads[0], "ECG_2": leads[1], "PAW": airway}).manoeuvre
            ratio = found.valsalva_ratio if found else None
            errors.append(np.nan if ratio is None else ratio - rr_s[late].max() / rr_s[shortest])
            if found and found.shortest and found.longest:
                used_s = np.array([found.shortest.end_s, found.longest.end_s])
                set_by_ectopic += not between_normal[ecg_records.nearest(used_s, ends_s)].all()
            done += 1
    return errors, set_by_ectopic


def main() -> None:
    """Print the figures."""
    presets = [{"seed": seed, "preset": one} for seed, one in enumerate(get_args(PatientPreset))]
    ectopic = [{"seed": seed, "rhythm": one} for seed, one in product(SEEDS, ECTOPICS)]
    for title, cases in (
        ("Every preset", product(PROTOCOLS, presets)),
        ("One beat in six ectopic", product(["valsalva"], ectopic)),
    ):
        print(f"{title}: largest error, tolerance, and how many were found")
        for measure, errors in simulated_errors(cases).items():
            found = f"{np.isfinite(errors).sum()} of {len(errors)}"
            print(f"  {measure:26} {np.nanmax(errors):5.2f} {TOLERANCES[measure]:5.2f}  {found}")
    errors, set_by_ectopic = real_errors()
    real = np.array(errors)
    given = real[np.isfinite(real)]
    print(f"MIT-BIH, {real.size} minutes with ectopic beats: {given.size} given a ratio")
    print(f"  set by an interval beside an ectopic beat: {set_by_ectopic}")
    print(f"  within 0.05 of the labels' ratio: {np.sum(np.abs(given) <= 0.05)}")
    print(f"  too high: {np.sum(given > 0.05)}, by at most {given.max():.2f}")
    print(f"  too low: {np.sum(given < -0.05)}, by at most {-given.min():.2f}")


if __name__ == "__main__":
    main()
