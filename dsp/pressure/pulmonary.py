"""From the split to pulmonary artery pressure: Xu, Durand and Pibarot, Heart 2002;88:76.

Two additions to the paper: an interval that joins its standard error to the split's own
uncertainty, and a bound in place of a value outside the range that it was fitted on.
"""

import math
from typing import Annotated, Literal

from msgspec import Meta, Struct

Interval = tuple[float, float]

Z_95 = 1.96
RAISED_NSI_PERCENT = 4.0  # the paper's flag for a systolic pressure over 35 mmHg


class Note(Struct, frozen=True):
    """Something that the reader should know. `reason` is for programs, `message` for people."""

    reason: str
    message: str


class Coefficients(Struct, frozen=True, forbid_unknown_fields=True):
    """One regression: pressure = a + b √NSI."""

    a_mmhg: float
    b_mmhg: float
    standard_error_mmhg: Annotated[float, Meta(ge=0)]

    def at(self, nsi_percent: float) -> float:
        """Return the pressure in mmHg."""
        return self.a_mmhg + self.b_mmhg * math.sqrt(max(nsi_percent, 0.0))


class Equation(Struct, frozen=True, forbid_unknown_fields=True):
    """A named set of regressions, and the range of NSI on which they were fitted."""

    name: str
    nsi_range_percent: Interval
    systolic: Coefficients
    mean: Coefficients | None = None
    diastolic: Coefficients | None = None


PATIENTS = Equation(
    name="Xu 2002, 23 patients",
    nsi_range_percent=(2.0, 8.4),
    systolic=Coefficients(-18.3, 26.7, 7.8),
    mean=Coefficients(-13.0, 21.5, 5.8),
    diastolic=Coefficients(-20.9, 18.6, 5.6),
)
PIGS = Equation(
    name="Xu 2002, pigs",
    nsi_range_percent=(1.6, 12.0),
    systolic=Coefficients(-21.6, 26.3, 5.3),
    mean=Coefficients(-13.7, 19.2, 4.1),
    diastolic=Coefficients(-11.1, 15.8, 4.3),
)
EQUATIONS = {"patients": PATIENTS, "pigs": PIGS}


class PulmonaryPressure(Struct, frozen=True, kw_only=True):
    """An estimate. Outside the fitted range the values are None and a bound stands for them."""

    systolic_mmhg: float | None = None
    mean_mmhg: float | None = None
    diastolic_mmhg: float | None = None
    range: Literal["below", "within", "above"]
    systolic_ci95_mmhg: Interval | None = None
    mean_ci95_mmhg: Interval | None = None
    diastolic_ci95_mmhg: Interval | None = None
    systolic_bound_mmhg: float | None = None  # "under this" if below, "over this" if above
    systolic_scale_mmhg: Interval  # what the equation spans, to draw the band on
    raised: bool  # NSI over 4 %
    model: str  # the equation's name
    caveats: tuple[Note, ...] = ()


def estimate(
    nsi_percent: float,
    nsi_ci95_percent: Interval,
    equation: Equation = PATIENTS,
    caveats: tuple[Note, ...] = (),
) -> PulmonaryPressure:
    """Return the pressures for one NSI, each with its 95 % interval."""
    low, high = equation.nsi_range_percent
    within = low <= nsi_percent <= high
    systolic, mean, diastolic = (
        _with_interval(line, nsi_percent, nsi_ci95_percent) if line and within else (None, None)
        for line in (equation.systolic, equation.mean, equation.diastolic)
    )
    scale = round(equation.systolic.at(low), 1), round(equation.systolic.at(high), 1)
    return PulmonaryPressure(
        systolic_mmhg=systolic[0],
        mean_mmhg=mean[0],
        diastolic_mmhg=diastolic[0],
        range="within" if within else "below" if nsi_percent < low else "above",
        systolic_ci95_mmhg=systolic[1],
        mean_ci95_mmhg=mean[1],
        diastolic_ci95_mmhg=diastolic[1],
        systolic_bound_mmhg=None if within else scale[nsi_percent > high],
        systolic_scale_mmhg=scale,
        raised=nsi_percent > RAISED_NSI_PERCENT,
        model=equation.name,
        caveats=caveats,
    )


def _with_interval(
    line: Coefficients, nsi_percent: float, nsi_ci95_percent: Interval
) -> tuple[float, Interval]:
    """Return a pressure and its interval. The two sources of error are independent."""
    value = line.at(nsi_percent)
    below, above = (
        math.hypot(Z_95 * line.standard_error_mmhg, line.at(end) - value)
        for end in nsi_ci95_percent
    )
    return round(value, 1), (round(max(value - below, 0.0), 1), round(value + above, 1))
