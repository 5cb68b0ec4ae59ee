"""Which sessions count in trends, in Doppler surveys and in Lab."""

from collections.abc import Iterable

from appliance.storage.models import Session
from dsp.notes import Note

FEWEST_BEATS = 10  # about two breaths: with fewer, the split depends on where in a breath they fell

EPISODE = Note("episode", "An episode counts only once it has a reference.")
OVERLAPS = Note("overlaps_session", "A session holds the same beats as this episode.")
_DOPPLER_PROTOCOLS = ("doppler", "doppler_screen", "steps", "ramp")


def incomplete(session: Session) -> Note | None:
    """Return why a session's result is not that of a whole measurement, if it is not."""
    if session.kind != "episode" and session.state in ("stopped", "interrupted"):
        return Note("ended_early", "The session ended before it was complete.")
    summary = session.summary
    beats = summary.good_beats if summary and summary.si_ms is not None else None
    if beats is not None and beats < FEWEST_BEATS:
        message = (
            f"The result rests on only {beats} beats; a measurement has {FEWEST_BEATS} or more."
        )
        return Note("too_short", message)
    return None


def left_out(session: Session) -> Note | None:
    """Return why a session is unfit by itself: it is incomplete, and nobody let it in."""
    return None if session.admitted else incomplete(session)


def not_counted(sessions: Iterable[Session]) -> dict[int, Note]:
    """Return the cause for each of these sessions that does not count, by its id.

    The loop recorder keeps episodes by itself, during sessions too. So an episode counts only if
    someone has made a measurement of it, and if no session that counts holds the same signal.
    """
    sessions = list(sessions)
    causes = {session.id: cause for session in sessions if (cause := left_out(session))}
    spans = [_span_s(one) for one in sessions if one.kind == "session" and one.id not in causes]
    for episode in (session for session in sessions if session.kind == "episode"):
        start_s, end_s = _span_s(episode)
        if not (episode.has_reference or episode.admitted or episode.doppler_site):
            causes[episode.id] = EPISODE
        elif any(start_s < until_s and from_s < end_s for from_s, until_s in spans):
            causes[episode.id] = OVERLAPS
    return causes


def is_for_doppler(session: Session) -> bool:
    """Tell whether a session's holds were made to close the lung's vessels."""
    has_site = session.doppler_site or (session.request and session.request.site)
    return bool(has_site or session.doppler_method or session.protocol in _DOPPLER_PROTOCOLS)


def _span_s(session: Session) -> tuple[float, float]:
    start_s = session.started_at.timestamp()
    return start_s, start_s + session.recorded_s
