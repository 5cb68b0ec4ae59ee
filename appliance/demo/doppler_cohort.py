"""A labelled cohort of virtual subjects, on which the demo's classifiers can be tried."""

import numpy as np

from appliance.base.errors import ConflictError
from appliance.demo.examples import store_example
from appliance.doppler.cohort import NORMAL, Cohort, Labels
from appliance.storage.models import SubjectDetails
from appliance.storage.store import Store
from dsp import channels
from dsp.doppler.chest_survey import SPACES
from hw.sim.doppler import DopplerKnobs, Preset
from hw.sim.patient import record

PREFIX = "LUNG-"
LENGTH_S = 10.0
RATE_HZ = 4000.0
DEPTH_CM = 8.0
KEPT = (channels.ECG, channels.DOPPLER_I, channels.DOPPLER_Q)
MEMBERS: dict[Preset, tuple[str, int]] = {
    "normal": (NORMAL, 8),
    "hypertensive": ("hypertension", 8),
    "copd": ("copd", 1),
    "fibrosis": ("fibrosis", 1),
}


def add_cohort(store: Store) -> None:
    """Store the subjects and their surveys. The engine analyses them like any other session."""
    if store.subjects.page(search=PREFIX).items:
        raise ConflictError("code_taken", f"There are subjects named {PREFIX}… already.")
    store.require_room()
    rng = np.random.default_rng(0)
    presets = [preset for preset, (_, count) in MEMBERS.items() for _ in range(count)]
    for number, preset in enumerate(presets, start=1):
        details = SubjectDetails(
            code=f"{PREFIX}{number:02}",
            birth_year=int(rng.integers(1950, 1995)),
            sex="female" if number % 2 else "male",
            height_cm=round(rng.normal(172, 8)),
            weight_kg=round(rng.normal(76, 10)),
            notes="A virtual subject.",
        )
        subject_id = store.subjects.add(details).id
        Cohort(store).label(subject_id, Labels([MEMBERS[preset][0]]))
        _add_survey(store, subject_id, preset, rng)


def _add_survey(store: Store, subject_id: int, preset: Preset, rng: np.random.Generator) -> None:
    """Vary the subjects, and each one's sites, so that the classes are not single points."""
    heart_rate_bpm, speed_percent, gain_db = rng.uniform(58, 76), rng.normal(100, 8), rng.normal()
    for space in SPACES:
        knobs = DopplerKnobs(
            doppler_preset=preset,
            doppler_space=space,
            doppler_depth_cm=DEPTH_CM,
            doppler_speed_percent=speed_percent * rng.normal(1, 0.04),
            doppler_gain_db=gain_db + rng.normal(0, 0.4),
        )
        seed = int(rng.integers(2**32))
        take = record(LENGTH_S, RATE_HZ, seed=seed, doppler=knobs, heart_rate_bpm=heart_rate_bpm)
        store_example(
            store,
            {name: take.signals[name] for name in KEPT},
            RATE_HZ,
            protocol="doppler",
            subject_id=subject_id,
            request={"protocol": "doppler", "site": {"space": space, "depth_cm": DEPTH_CM}},
        )
