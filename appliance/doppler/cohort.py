"""The subjects whom the user has labelled, and the classifiers that are trained on them."""

from datetime import datetime
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import replace

from appliance.base.errors import ConflictError, InvalidError
from appliance.doppler.visits import LungVisit, site_of, visits_of
from appliance.storage.models import Name, Subject
from appliance.storage.store import Store
from dsp.doppler import chest_survey, classifier
from dsp.doppler.classifier import (
    FEWEST_SUBJECTS,
    PUBLISHED_WEIGHTS,
    ClassifierMethod,
    CrossValidation,
    Model,
)

NORMAL = "normal"
DOCUMENT_KIND = "diagnoses"
MOST_CLASSIFIERS = 50

Parameter = Annotated[str, Meta(min_length=1, max_length=120)]


class Labels(Struct, forbid_unknown_fields=True):
    """What a subject is known to have, from other evidence. An empty list is "not known"."""

    diagnoses: Annotated[list[Name], Meta(max_length=20)]


class Member(Struct):
    """A subject who has a Doppler session."""

    subject: Subject
    diagnoses: list[str]
    spaces: list[int]  # the intercostal spaces that have ever been recorded


class Training(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Learn to tell the subjects who have a diagnosis from the labelled ones who do not."""

    diagnosis: Name
    method: ClassifierMethod = "fisher"
    parameters: Annotated[tuple[Parameter, ...], Meta(min_length=1, max_length=40)] = tuple("ABCD")


class Classifier(Struct, frozen=True, kw_only=True):
    """A trained model, and how well it did on subjects that it had not seen."""

    id: int = 0
    training: Training
    trained_at: datetime
    subject_ids: list[int]
    simulated: bool
    validation: CrossValidation
    model: Model


class Cohort:
    """The labels and the classifiers in a store."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.classifiers = store.documents("classifier", Classifier)

    def labels(self, subject_id: int) -> Labels:
        """Return a subject's labels."""
        return self._store.documents(DOCUMENT_KIND, Labels, subject_id).only() or Labels([])

    def label(self, subject_id: int, labels: Labels) -> Labels:
        """Replace a subject's labels. Letter case and spacing make no difference."""
        diagnoses = sorted({_tidy(diagnosis) for diagnosis in labels.diagnoses} - {""})
        if NORMAL in diagnoses and len(diagnoses) > 1:
            raise InvalidError("invalid_request", f'"{NORMAL}" cannot go with another diagnosis.')
        self._store.documents(DOCUMENT_KIND, Labels, subject_id).set_only(Labels(diagnoses))
        return Labels(diagnoses)

    def members(self) -> list[Member]:
        """Return the subjects who have a Doppler session, in the order in which they were added."""
        spaces: dict[int, set[int]] = {}
        for session in self._store.sessions.each():
            if session.subject_id and (site := site_of(session)):
                spaces.setdefault(session.subject_id, set()).add(site.space)
        return [
            Member(self._store.subjects.get(number), self.labels(number).diagnoses, sorted(seen))
            for number, seen in sorted(spaces.items())
        ]

    def train(self, asked: Training) -> Classifier:
        """Validate a classifier, train it on everyone, and store it."""
        training = _checked(asked)
        if len(self.classifiers.all()) >= MOST_CLASSIFIERS:
            message = f"There are {MOST_CLASSIFIERS} classifiers already. Delete one first."
            raise ConflictError("too_many_classifiers", message)
        examples = [
            (row, training.diagnosis in member.diagnoses, member.subject.id, visit.simulated)
            for member in self.members()
            if member.diagnoses
            for visit in visits_of(self._store, member.subject)
            if (row := row_of(visit, training)) is not None
        ]
        _require_enough(training, {subject_id: has for _, has, subject_id, _ in examples})
        rows, labels, subjects, simulated = map(np.array, zip(*examples, strict=True))
        trained = Classifier(
            training=training,
            trained_at=self._store.now(),
            subject_ids=np.unique(subjects).tolist(),
            simulated=bool(simulated.any()),
            validation=classifier.validate(training.method, rows, labels, subjects),
            model=classifier.fit(training.method, rows, labels),
        )
        return replace(trained, id=self.classifiers.add(trained))

    def trained(self) -> list[Classifier]:
        """Return every classifier, newest first."""
        stored = self.classifiers.all()
        return [replace(stored[number], id=number) for number in reversed(stored)]


def row_of(visit: LungVisit, training: Training) -> list[float] | None:
    """Return the parameters that a classifier needs, if the visit has them all."""
    row = [chest_survey.value(name, visit.parameters) for name in training.parameters]
    known = [value for value in row if value is not None]
    return known if len(known) == len(row) else None


def _tidy(diagnosis: str) -> str:
    return " ".join(diagnosis.lower().split())


def _checked(asked: Training) -> Training:
    for name in asked.parameters:
        if not chest_survey.is_parameter(name):
            message = f"There is no parameter {name!r}. Use A to H, or see GET /doppler/cohort."
            raise InvalidError("no_such_parameter", message)
    if asked.method == "published" and asked.parameters != tuple(PUBLISHED_WEIGHTS):
        raise InvalidError("invalid_request", "The published weights are those of A, B, C and D.")
    if not _tidy(asked.diagnosis):
        raise InvalidError("invalid_request", "The diagnosis cannot be blank.")
    return replace(asked, diagnosis=_tidy(asked.diagnosis))


def _require_enough(training: Training, has_it: dict[int, bool]) -> None:
    counts = {"with": sum(has_it.values()), "without": len(has_it) - sum(has_it.values())}
    short = [
        f"{FEWEST_SUBJECTS - n} more {word}" for word, n in counts.items() if n < FEWEST_SUBJECTS
    ]
    if short:
        raise ConflictError(
            "too_few_subjects",
            f"More subjects are needed: {' and '.join(short)} {training.diagnosis}. Each must be "
            "labelled, and have every chosen parameter from one side on one day.",
        )
