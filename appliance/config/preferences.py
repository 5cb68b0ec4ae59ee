"""The choices that users make on the page. Wiring and safety belong to the settings file."""

from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct

from appliance.storage.documents import Documents
from appliance.storage.store import Store
from dsp.results.pressure import PATIENTS, Equation
from dsp.results.rhythm import RhythmKind, RhythmThresholds


class LoopSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """How much is kept around a trigger, and which rhythms are triggers."""

    before_s: Annotated[float, Meta(ge=10, le=900)] = 360.0
    after_s: Annotated[float, Meta(ge=1, le=900)] = 60.0
    longest_s: Annotated[float, Meta(ge=10, le=7200)] = 1800.0
    triggers: Annotated[tuple[RhythmKind, ...], Meta(max_length=10)] = get_args(RhythmKind)
    automatic_budget_mb: Annotated[float, Meta(ge=1, le=1_000_000)] = 4000.0

    def __post_init__(self) -> None:
        if self.longest_s < self.before_s + self.after_s:
            raise ValueError("The longest episode must hold the times before and after a trigger")


class Preferences(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """They apply to what is measured or analysed from now on."""

    set_up: bool = False  # the first start's steps have been done
    mains_hz: Literal[50, 60] = 50  # for the live traces; analysis finds hum by itself
    equation: Equation = PATIENTS
    alert_systolic_mmhg: Annotated[float, Meta(ge=10, le=150)] | None = None  # while monitoring
    alert_split_ms: Annotated[float, Meta(ge=10, le=120)] | None = None  # needs no pressure
    alert_atypical: bool = False  # alert when S2 becomes atypical
    rhythm: RhythmThresholds = RhythmThresholds()
    loop: LoopSettings = LoopSettings()


def documents(store: Store) -> Documents[Preferences]:
    """Return where the preferences are kept."""
    return store.documents("preferences", Preferences)


def load(store: Store) -> Preferences:
    """Return the stored preferences, or the defaults."""
    return documents(store).only() or Preferences()
