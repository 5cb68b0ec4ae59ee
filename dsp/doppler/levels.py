"""The power at each airway pressure, and whether it can be believed.

A closed vessel and a lifted probe are both silent. Three signs tell them apart: the chest wall's
echo goes only with the probe; a vessel opens again at rest; and it closes when the pressure
arrives, not in the middle of a steady hold.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from dsp.doppler.cycles import DopplerCycles
from dsp.doppler.manoeuvres import AirwayManoeuvre, AirwayTrace, PressureStep
from dsp.doppler.power import Powers
from dsp.doppler.results import Level, LevelRejection
from dsp.signal import Flags, Floats, Ints

CLOSED = 0.1  # of the power at rest (Palti [0092])
PRESENT = 0.25  # a resting cycle with less has lost the lung
WALL_CHANGE = 10.0
NEAREST_RESTING = 4
REFERENCE_CYCLES = 20  # a few breaths, so that the swing with each averages out
FEWEST_BENDS = 12  # second differences that give a fair scatter
REFILLING_S = 4.0  # a lung can take this long to return to rest ([0092])
PLATEAU = 0.65  # closing vessels lose more than this in two cycles, if they go on to vanish
SAME_LEVEL_MMHG = 0.5
MEDIAN_ERROR = 1.25  # the standard error of a median, over that of a mean
LARGEST_ERROR = 0.04  # with more, 10 % cannot be told from nothing


@dataclass(frozen=True)
class LevelReading:
    """A level, with what the result leaves out."""

    level: Level
    cycles: Ints
    features: Floats | None = None  # shares of rest, by feature and side
    noise: float = 0.0  # the part of its error that comes from noise, as a share of rest


def believed(levels: Iterable[Level]) -> list[Level]:
    """Return the levels above rest that were not rejected."""
    return [level for level in levels if not level.rejected and level.airway_mmhg > 0]


class Reader:
    """Reads the levels of one recording."""

    def __init__(
        self,
        cycles: DopplerCycles,
        powers: Powers,
        resting: Flags,
        rest_power: float,
        airway: AirwayTrace,
    ) -> None:
        self._airway = airway
        self._cycles = cycles
        self._powers = powers
        self._resting = np.flatnonzero(resting)
        self._rest_power = rest_power
        self._has_signal = powers.total > PRESENT * rest_power
        self._settled = self._find_settled(resting & self._has_signal)
        shares = powers.total[self._settled] / rest_power
        self._speckle = self._find_speckle(shares)
        self._rest_scatter = _scatter(shares)
        self._wall_changed = self._find_wall_changes()

    def read(self) -> list[LevelReading]:
        """Return the levels of every manoeuvre."""
        return [one for manoeuvre in self._airway.manoeuvres for one in self._read(manoeuvre)]

    def _read(self, manoeuvre: AirwayManoeuvre) -> list[LevelReading]:
        before = self._resting[self._cycles.end_s[self._resting] <= manoeuvre.start_s + 0.2]
        after = self._resting[self._cycles.start_s[self._resting] >= manoeuvre.end_s - 0.2]
        after = after[:NEAREST_RESTING]
        after = after[after - after[:1] < 2 * NEAREST_RESTING]  # not those of a later rest
        away_s = np.abs(
            self._cycles.start_s[self._settled] - (manoeuvre.start_s + manoeuvre.end_s) / 2
        )
        reference = self._settled[np.argsort(away_s)[:REFERENCE_CYCLES]]
        readings = [self._reading(manoeuvre, step, reference) for step in manoeuvre.steps]
        if before.size and not self._has_signal[before[-2:]].any():
            readings = _doubt_silence(readings, "probe_lifted")
        if not self._has_signal[after].any():
            doubt: LevelRejection = "probe_lifted" if after.size > 1 else "unconfirmed"
            readings = _doubt_silence(readings[::-1], doubt)[::-1]
        return readings

    def _find_settled(self, heard_at_rest: Flags) -> Ints:
        """Return the resting cycles that no manoeuvre still weakens, if there are enough."""
        settled, starts_s = heard_at_rest.copy(), self._cycles.start_s
        for manoeuvre in self._airway.manoeuvres:
            settled &= (starts_s < manoeuvre.start_s) | (starts_s > manoeuvre.end_s + REFILLING_S)
        return np.flatnonzero(settled if settled.sum() >= NEAREST_RESTING else heard_at_rest)

    def _find_speckle(self, resting_shares: Floats) -> float:
        """Return how much the power varies from one cycle to the next, as a share of itself.

        Breathing adds to that at rest, so the holds are asked first.
        """
        held = [
            self._powers.total[_steady(step)]
            for manoeuvre in self._airway.manoeuvres
            for step in manoeuvre.steps
            if not manoeuvre.is_ramp and step.cycles.size and self._has_signal[step.cycles].all()
        ]
        bends = np.concatenate([[], *(np.diff(power / power.mean(), 2) for power in held)])
        if bends.size < FEWEST_BENDS:
            bends = np.diff(resting_shares, 2)
        return _scatter(bends) / np.sqrt(6) if bends.size > 1 else 0.0

    def _reading(
        self, manoeuvre: AirwayManoeuvre, step: PressureStep, reference: Ints
    ) -> LevelReading:
        used = step.cycles if manoeuvre.is_ramp else _steady(step)
        level = Level(
            airway_mmhg=round(float(step.airway_mmhg), 1),
            start_s=round(float(step.start_s), 2),
            end_s=round(float(step.end_s), 2),
            beats=used.size,
            ramp=manoeuvre.is_ramp,
            onset_s=round(manoeuvre.start_s, 2),
            spread_mmhg=round(step.spread_mmhg, 2),
        )
        if not used.size:
            return LevelReading(
                replace(level, rejected="leak" if step.leaking else "too_few_beats"), used
            )
        powers, rest = self._powers, float(np.median(self._powers.total[reference]))
        share = np.median(powers.total[used]) / rest  # a knock on the probe spoils one cycle
        noise = MEDIAN_ERROR * np.median(powers.error[used]) / np.sqrt(used.size) / rest
        own = _scatter(powers.total[used]) / rest if used.size > 2 else 0.0
        among_cycles = max(own, share * self._speckle) ** 2 / used.size
        of_rest = (share * self._rest_scatter) ** 2 / reference.size
        error = np.sqrt(max(noise**2, MEDIAN_ERROR**2 * among_cycles) + MEDIAN_ERROR**2 * of_rest)
        rejected: LevelRejection | None = None
        if self._wall_changed[step.cycles].any() or self._faded(step.cycles, rest):
            rejected = "probe_lifted"
        elif noise > LARGEST_ERROR and share < CLOSED + 3 * error:
            rejected = "weak_signal"
        level = replace(
            level,
            power_percent=round(100 * max(float(share), 0.0), 1),
            error_percent=round(100 * float(error), 1),
            rejected=rejected,
        )
        at_rest = np.median(powers.features[reference], axis=0)
        features = np.median(powers.features[used], axis=0) / np.where(at_rest > 0, at_rest, np.nan)
        return LevelReading(level, used, features, float(noise))

    def _faded(self, cycles: Ints, rest: float) -> bool:
        """Whether a signal that had stood up to a steady pressure then went."""
        shares, mmhg = self._powers.total[cycles] / rest, self._airway.mean_mmhg[cycles]
        for last in range(1, cycles.size - 2):
            first = max(0, last - 2)
            early, late = shares[last - 1 : last + 1].min(), shares[last + 1 : last + 4][-2:].max()
            had_stood = early > CLOSED and shares[last] > PLATEAU * shares[first]
            error = self._powers.error[cycles].mean() / rest
            is_steady = np.ptp(mmhg[last - 1 : last + 4]) < SAME_LEVEL_MMHG
            if had_stood and is_steady and late < early / 4 and early - late > 4 * error:
                return True
        return False

    def _find_wall_changes(self) -> Flags:
        """Return the silent cycles whose wall echo is unlike any that came with the lung's."""
        wall = self._cycles.wall
        weakest, strongest = np.quantile(wall[self._has_signal], [0.1, 0.9])
        if weakest < self._rest_power:  # the unit has removed the wall's echo itself
            return np.zeros(wall.size, bool)
        changed = (wall < weakest / WALL_CHANGE) | (wall > strongest * WALL_CHANGE)
        return np.asarray(changed & ~self._has_signal)


def _steady(step: PressureStep) -> Ints:
    """Return a hold's later cycles, since vessels take time to close."""
    return step.cycles[2 * step.cycles.size // 5 :]


def _scatter(values: Floats) -> float:
    """Return a standard deviation that one wild value does not move."""
    low, high = np.quantile(values, [0.16, 0.84])
    return float(high - low) / 2


def _doubt_silence(readings: list[LevelReading], doubt: LevelRejection) -> list[LevelReading]:
    """Reject the quiet levels that lead the list: no signal separates them from a silent rest."""
    doubted = list(readings)
    for index, reading in enumerate(readings):
        level = reading.level
        if level.rejected or level.power_percent is None:
            continue
        if level.power_percent > 100 * (PRESENT if doubt == "probe_lifted" else CLOSED):
            break
        doubted[index] = LevelReading(replace(level, rejected=doubt), reading.cycles)
    return doubted
