"""The events of an episode: what triggers them, their symptoms, and the recorder's status."""

from collections.abc import Sequence

from msgspec import Struct

from appliance.storage.models import EpisodeEvent, Trigger
from dsp.notes import Note

BY_HAND = ("manual", "button")
GRAVE = ("ventricular", "heart_lost", "pause")  # kept for as long as the disk has any room
TRIGGER_WORDS: dict[Trigger, str] = {
    "manual": "a marked event",
    "button": "a press of the button",
    "heart_lost": "a lost heartbeat",
    "pause": "a pause",
    "bradycardia": "bradycardia",
    "tachycardia": "tachycardia",
    "af": "atrial fibrillation",
    "ventricular": "a ventricular rhythm",
}


class LoopStatus(Struct, frozen=True, kw_only=True):
    """The loop recorder now."""

    held_s: float = 0.0  # how far back an episode would reach
    episode_id: int | None = None  # the episode that is being recorded
    trigger: Trigger | None = None  # its latest trigger
    event_count: int = 0
    remaining_s: float = 0.0
    problem: Note | None = None  # why the last trigger kept nothing
    warning: Note | None = None  # automatic episodes are running out of room


def symptoms(events: Sequence[EpisodeEvent]) -> str:
    """Return what was felt at any of the events, for the episode as a whole and for searches."""
    return "; ".join(dict.fromkeys(event.symptom for event in events if event.symptom))
