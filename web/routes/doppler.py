"""Lung Doppler across sessions. A single session's result is part of that session."""

from msgspec import Struct

from appliance.base.errors import ConflictError, NotFoundError, UnavailableError
from appliance.demo import doppler_cohort
from appliance.doppler import commissioning, overview
from appliance.doppler.cohort import Classifier, Cohort, Labels, Member, Training
from appliance.doppler.commissioning import DirectionCheck
from appliance.doppler.visits import has_channels
from appliance.storage.models import Page
from dsp.doppler import chest_survey
from dsp.doppler.classifier import FEWEST_SUBJECTS
from dsp.doppler.options import DopplerMethod, Site, Unit
from dsp.doppler.results import Side
from web.api import Routes
from web.device import Device

routes = Routes("Lung Doppler")


class DopplerSetup(Struct):
    """The unit, which is null on a device without one, and its check at commissioning."""

    unit: Unit | None
    direction_check: DirectionCheck | None


class DopplerChoices(Struct):
    """Whether a session can have a Doppler analysis, and the method that it would use."""

    available: bool
    method: DopplerMethod


class ParameterNames(Struct):
    """What a classifier may use. Any two full names may be divided, as `first/second`."""

    ratios: dict[str, str]
    personal: tuple[str, ...]
    of_a_feature: tuple[str, ...]  # in full: ics4.f1.NAME
    of_a_side: tuple[str, ...]  # in full: ics4.f1.towards.NAME, or ics4.f1.away.NAME


class CohortListing(Struct):
    """Who a classifier can be trained on, and with what."""

    members: list[Member]
    fewest_subjects: int  # with a diagnosis, and as many without
    parameters: ParameterNames


@routes.get("/doppler")
def setup(device: Device) -> DopplerSetup:
    """Read the Doppler unit's settings."""
    unit = device.settings.doppler
    return DopplerSetup(unit, commissioning.last_check(device.store, unit) if unit else None)


@routes.post("/doppler/direction-check")
def check_direction(device: Device) -> DirectionCheck:
    """Check the direction of flow, while a target moves towards the probe."""
    unit, state = device.settings.doppler, device.state
    if unit is None:
        raise ConflictError("no_doppler", "This device has no Doppler unit.")
    if state is None or state.doppler is None:
        raise UnavailableError("no_samples", "No Doppler samples are arriving. Try again shortly.")
    return commissioning.check_direction(device.store, unit, state.doppler.contact)


@routes.put("/sessions/<int:session_id>/site")
def set_site(device: Device, session_id: int, body: Site) -> Site:
    """Say where the Doppler probe was, for an upload or to correct a mistake."""
    device.store.sessions.update(session_id, doppler_site=body)
    return body


@routes.get("/sessions/<int:session_id>/doppler")
def doppler_choices(device: Device, session_id: int) -> DopplerChoices:
    """Read whether a session has Doppler channels, and how they are analysed."""
    stored = device.store.sessions.get(session_id).doppler_method
    available = has_channels(device.store.recording(session_id))
    return DopplerChoices(available, stored or DopplerMethod())


@routes.put("/sessions/<int:session_id>/doppler")
def choose_doppler_method(device: Device, session_id: int, body: DopplerMethod) -> DopplerMethod:
    """Ask for a session's Doppler analysis, with a number of cycles and an envelope.

    It is made when the session is next analysed.
    """
    device.store.sessions.update(session_id, doppler_method=body)
    return body


@routes.get("/subjects/<int:subject_id>/doppler")
def examinations(device: Device, subject_id: int) -> Page[overview.DopplerExamination]:
    """List a subject's Doppler examinations, newest first."""
    return Page(overview.examinations(device.store, subject_id))


@routes.get("/subjects/<int:subject_id>/diagnoses")
def labels(device: Device, subject_id: int) -> Labels:
    """Read a subject's diagnoses."""
    return Cohort(device.store).labels(subject_id)


@routes.put("/subjects/<int:subject_id>/diagnoses")
def label(device: Device, subject_id: int, body: Labels) -> Labels:
    """Label a subject with diagnoses, or as normal."""
    return Cohort(device.store).label(subject_id, body)


@routes.get("/doppler/cohort")
def cohort(device: Device) -> CohortListing:
    """List the subjects and the parameters that classifiers can use."""
    of_a_feature = (*chest_survey.BOTH_SIDES, *chest_survey.SYMMETRY)
    names = ParameterNames(
        chest_survey.RATIOS, chest_survey.PERSONAL, of_a_feature, Side.__struct_fields__
    )
    return CohortListing(Cohort(device.store).members(), FEWEST_SUBJECTS, names)


@routes.post("/simulator/cohort")
def add_virtual_cohort(device: Device) -> None:
    """Add labelled virtual subjects, each with a survey, to try the classifiers on."""
    if not device.settings.simulated:
        raise NotFoundError("not_simulated", "This device is real; only the demo has a simulator.")
    doppler_cohort.add_cohort(device.store)


@routes.get("/doppler/classifiers")
def classifiers(device: Device) -> Page[Classifier]:
    """List the trained classifiers, newest first."""
    return Page(Cohort(device.store).trained())


@routes.post("/doppler/classifiers", status=201)
def train(device: Device, body: Training) -> Classifier:
    """Train and cross-validate a classifier on the labelled subjects."""
    return Cohort(device.store).train(body)


@routes.delete("/doppler/classifiers/<int:classifier_id>")
def remove_classifier(device: Device, classifier_id: int) -> None:
    """Delete a classifier."""
    Cohort(device.store).classifiers.remove(classifier_id)
