"""A subject's Doppler sessions, gathered by day and side."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import msgspec

from appliance.storage import admission
from appliance.storage.models import Session, Subject
from appliance.storage.recording import StoredRecording
from appliance.storage.store import Store
from dsp import channels
from dsp.doppler import chest_survey
from dsp.doppler.options import Site
from dsp.doppler.results import DopplerResult


@dataclass
class LungVisit:
    """One lung of one subject on one day. A site that was done again counts by its best try."""

    subject: Subject
    day: date
    side: str
    sites: dict[Site, tuple[Session, DopplerResult]] = field(default_factory=dict)
    manoeuvres: list[tuple[Session, DopplerResult]] = field(default_factory=list)

    @property
    def recorded(self) -> list[chest_survey.Recorded]:
        """Each site's result."""
        return [(site, result) for site, (_, result) in self.sites.items()]

    @property
    def simulated(self) -> bool:
        """Whether any of its sessions was."""
        return any(session.simulated for session, _ in self.sites.values())

    @cached_property
    def survey(self) -> chest_survey.Survey:
        """Each measured space's result."""
        return chest_survey.pick(self.recorded)

    @cached_property
    def parameters(self) -> dict[str, float]:
        """Everything that a classifier may use."""
        subject = self.subject
        personal = {
            "age_years": subject.birth_year and self.day.year - subject.birth_year,
            "weight_kg": subject.weight_kg,
            "height_cm": subject.height_cm,
            "male": {"male": 1, "female": 0}.get(subject.sex or ""),
        }
        known = {name: float(value) for name, value in personal.items() if value is not None}
        return chest_survey.parameters(self.survey) | known


def site_of(session: Session) -> Site | None:
    """Return where the probe was: as corrected afterwards, or else as requested."""
    return session.doppler_site or (session.request.site if session.request else None)


def visits_of(store: Store, subject: Subject) -> list[LungVisit]:
    """Return a subject's visits, newest first."""
    visits: dict[tuple[date, str], LungVisit] = {}
    sessions = list(store.sessions.each(subject_id=subject.id))
    not_counted = admission.not_counted(sessions)
    for session in (one for one in sessions if one.id not in not_counted):
        site = site_of(session)
        stored = store.analyses.findings(session.id).doppler if site else None
        if site is None or stored is None:
            continue
        result = msgspec.convert(stored | {"picture": None}, DopplerResult)
        key = (session.started_at.date(), site.side)
        visit = visits.setdefault(key, LungVisit(subject, *key))
        if site not in visit.sites or (result.power and not visit.sites[site][1].power):
            visit.sites[site] = (session, result)
        if result.levels:
            visit.manoeuvres.append((session, result))
    return sorted(visits.values(), key=lambda visit: visit.day, reverse=True)


def has_channels(recording: StoredRecording) -> bool:
    """Return whether a recording holds I or Q."""
    names = {channel.name for channel in recording.header.channels}
    return bool(names & {channels.DOPPLER_I, channels.DOPPLER_Q})
