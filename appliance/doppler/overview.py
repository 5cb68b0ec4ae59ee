"""Everything that a subject's Doppler sessions show together, visit by visit."""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np
from msgspec import Struct

from appliance.doppler.cohort import NORMAL, Classifier, Cohort, row_of
from appliance.doppler.visits import LungVisit, visits_of
from appliance.storage.store import Store
from dsp.doppler import chest_survey
from dsp.doppler.classifier import ClassifierMethod
from dsp.doppler.options import Site
from dsp.doppler.results import FEATURE_NUMBERS


class SiteSummary(Struct, kw_only=True):
    """One site's recording."""

    session_id: int
    site: Site
    message: str | None  # why it could not be measured
    power: float | None
    peak_velocities_cm_s: list[float | None]  # features 1 to 5, towards the probe


class ManoeuvreSummary(Struct, kw_only=True):
    """One manoeuvre's closing pressures, beside the pressure from the same session's sounds."""

    session_id: int
    venous_mmhg: float | None
    systolic_mmhg: float | None
    systolic_above_mmhg: float | None
    heart_sound_systolic_mmhg: float | None


class SpaceChange(Struct, kw_only=True):
    """One space, against the last earlier visit that measured it."""

    space: int
    since: date
    power_db: float
    peak_velocities_cm_s: list[float | None]


class Prediction(Struct, kw_only=True):
    """What one classifier makes of a visit. It says nothing unless it has beaten guessing."""

    classifier_id: int
    diagnosis: str
    method: ClassifierMethod
    score: float | None
    positive: bool | None
    trained_on_subject: bool  # then the prediction is no independent evidence
    message: str | None = None


class DopplerExamination(Struct, kw_only=True):
    """One lung on one day."""

    day: date
    side: str
    simulated: bool
    sites: list[SiteSummary]
    manoeuvres: list[ManoeuvreSummary]
    ratios: dict[str, float | None]
    zones: chest_survey.Zones
    surfaces: list[chest_survey.Surface]
    delays: list[chest_survey.Delay]
    against_normals: list[chest_survey.AgainstNormals]
    changes: list[SpaceChange]
    predictions: list[Prediction]


def examinations(store: Store, subject_id: int) -> list[DopplerExamination]:
    """Return a subject's examinations, newest first."""
    visits = visits_of(store, store.subjects.get(subject_id))
    cohort = Cohort(store)
    normals = [
        visits_of(store, member.subject)
        for member in (cohort.members() if visits else ())
        if NORMAL in member.diagnoses and member.subject.id != subject_id
    ]
    classifiers = cohort.trained()
    return [
        _examination(visit, visits[at + 1 :], normals, classifiers)
        for at, visit in enumerate(visits)
    ]


def _examination(
    visit: LungVisit,
    earlier: list[LungVisit],
    normals: list[list[LungVisit]],
    classifiers: list[Classifier],
) -> DopplerExamination:
    ratios = {name: chest_survey.value(name, visit.parameters) for name in chest_survey.RATIOS}
    return DopplerExamination(
        day=visit.day,
        side=visit.side,
        simulated=visit.simulated,
        sites=sorted(_sites(visit), key=lambda s: (s.site.space, s.site.depth_cm or 0)),
        manoeuvres=list(_manoeuvres(visit)),
        ratios={name: ratio and round(ratio, 3) for name, ratio in ratios.items()},
        zones=chest_survey.zones(visit.survey),
        surfaces=chest_survey.surfaces(visit.recorded),
        delays=chest_survey.delays(visit.recorded),
        against_normals=list(_against_normals(visit, normals)),
        changes=list(_changes(visit, earlier)),
        predictions=[_prediction(visit, trained) for trained in classifiers],
    )


def _sites(visit: LungVisit) -> Iterator[SiteSummary]:
    for site, (session, result) in visit.sites.items():
        yield SiteSummary(
            session_id=session.id,
            site=site,
            message=result.message,
            power=result.power,
            peak_velocities_cm_s=[
                chest_survey.peak_cm_s(result, number) for number in FEATURE_NUMBERS
            ],
        )


def _manoeuvres(visit: LungVisit) -> Iterator[ManoeuvreSummary]:
    for session, result in visit.manoeuvres:
        yield ManoeuvreSummary(
            session_id=session.id,
            venous_mmhg=result.venous_mmhg,
            systolic_mmhg=result.systolic_mmhg,
            systolic_above_mmhg=result.systolic_above_mmhg,
            heart_sound_systolic_mmhg=session.summary.systolic_mmhg if session.summary else None,
        )


def _latest_like(visit: LungVisit, space: int, candidates: list[LungVisit]) -> LungVisit | None:
    """Return the first candidate that measured the same place, and is as real as the visit."""
    alike = (c for c in candidates if (c.side, c.simulated) == (visit.side, visit.simulated))
    return next((candidate for candidate in alike if space in candidate.survey), None)


def _against_normals(
    visit: LungVisit, normals: list[list[LungVisit]]
) -> Iterator[chest_survey.AgainstNormals]:
    for space, result in sorted(visit.survey.items()):
        latest = filter(None, (_latest_like(visit, space, visits) for visits in normals))
        powers = [power for normal in latest if (power := normal.survey[space].power)]
        if result.power:
            yield chest_survey.against_normals(space, result.power, powers)


def _changes(visit: LungVisit, earlier: list[LungVisit]) -> Iterator[SpaceChange]:
    for space, now in sorted(visit.survey.items()):
        last = _latest_like(visit, space, earlier)
        if last and now.power and (then := last.survey[space]).power:
            peaks = [
                (chest_survey.peak_cm_s(now, n), chest_survey.peak_cm_s(then, n))
                for n in FEATURE_NUMBERS
            ]
            yield SpaceChange(
                space=space,
                since=last.day,
                power_db=round(10 * math.log10(now.power / then.power), 1),
                peak_velocities_cm_s=[round(a - b, 1) if a and b else None for a, b in peaks],
            )


def _prediction(visit: LungVisit, trained: Classifier) -> Prediction:
    row = row_of(visit, trained.training)
    score, message = None, None
    if row is None:
        message = "This examination lacks a parameter that the classifier needs."
    elif trained.simulated and not visit.simulated:
        message = "The classifier was trained on simulated signals."
    elif not trained.validation.beats_guess:
        message = "The classifier has not done clearly better than guessing."
    elif any(session.blinded for session, _ in visit.sites.values()):
        message = "Blinded: it stays hidden until each of these sessions has its reference."
    else:
        score = round(float(trained.model.score(np.array([row]))[0]), 3)
    return Prediction(
        classifier_id=trained.id,
        diagnosis=trained.training.diagnosis,
        method=trained.training.method,
        score=score,
        positive=None if score is None else score > 0,
        trained_on_subject=visit.subject.id in trained.subject_ids,
        message=message,
    )
