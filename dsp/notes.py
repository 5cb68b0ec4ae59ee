"""The one type of every warning, caveat, refusal and ending."""

from msgspec import Struct


class Note(Struct, frozen=True):
    """Why something is doubtful, was refused or has ended.

    `reason` is a code for programs, and `message` is a sentence for people.
    """

    reason: str
    message: str
