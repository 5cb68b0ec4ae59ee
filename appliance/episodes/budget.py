"""The room that automatic episodes may take. None is overwritten, so new ones are refused."""

from contextlib import suppress
from itertools import chain

from appliance.base.errors import ConflictError
from appliance.config.preferences import LoopSettings
from appliance.episodes.events import BY_HAND
from appliance.storage.store import Store
from dsp.notes import Note

WARNING_SHARE = 0.7
_ADVICE = "Download and delete some and empty the trash, or raise the limit in the settings."


def used_share(store: Store, settings: LoopSettings) -> float:
    """Return how much of the budget is taken by episodes that nobody marked, the trash included."""
    size = 0
    for episode in chain(*(store.sessions.each(kind="episode", deleted=d) for d in (False, True))):
        triggers = [episode.trigger, *(one.trigger for one in episode.events)]
        if not set(triggers) & set(BY_HAND):
            with suppress(OSError):
                size += store.recording_path(episode.id).stat().st_size
    return size / (settings.automatic_budget_mb * 1e6)


def warning(share: float) -> Note | None:
    """Return what the operator should know about the budget."""
    if share < WARNING_SHARE:
        return None
    if share >= 1:
        state = (
            "Automatic episodes have filled their room. Only pauses, ventricular rhythms and lost "
            "heartbeats are still kept."
        )
    else:
        state = f"Automatic episodes take {share:.0%} of their room."
    return Note("episode_budget", f"{state} {_ADVICE}")


def require_room(share: float) -> None:
    """Refuse an automatic episode that the budget has no room for."""
    if share >= 1:
        raise ConflictError("episode_budget", "Automatic episodes have no room left.")
