"""A recording holds one person, so it ends when contact with that person is lost."""

from appliance.safety import limits
from dsp.notes import Note

CONTACT_LOST = Note(
    "contact_lost",
    "Contact with the person was lost, and the next heart could be someone else's. "
    "What came before is kept. Place the sensors again, and start a new session.",
)


class ContactWatch:
    """Follows one session. Contact that was never made cannot be lost."""

    def __init__(self) -> None:
        self.contact_s: float | None = None  # the recording's time at the last contact
        self._was_connected = False

    def lost(
        self, recorded_s: float, *, connected: bool, detached: bool, heard: bool, in_danger: bool
    ) -> bool:
        """Take the newest evidence, and return whether the session must end at `contact_s`.

        `connected` is a heart that is seen or heard with no electrode off, and `detached` the
        electrodes' own verdict that it has gone. If the electrodes have been off all along, being
        `heard` is enough. A heart `in_danger` may have stopped, and its recording goes on.
        """
        self._was_connected |= connected
        if self._was_connected and detached:
            return True
        if (connected if self._was_connected else heard) or in_danger:
            self.contact_s = recorded_s
        return self.contact_s is not None and recorded_s - self.contact_s >= limits.CONTACT_LAPSE_S
