"""The value in one cell of a lab's table. A ValueError completes a sentence about that cell."""

import re
from datetime import time
from functools import cache
from typing import Any

import msgspec
from msgspec import Struct

from appliance.storage.models import SubjectDetails
from appliance.storage.readings import PRESSURES, Method, Reference
from appliance.study.importing import dates, headings, quantities
from appliance.study.importing.headings import Field

LONGEST_TEXT = 80
_FORMATTED_NUMBER = re.compile(r"([0-9]+|[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+)(?:[.,]00?)?")


# Where each amount is kept, which sets its limits, and its unit there.
_STORED: dict[Field, tuple[type[Struct], str, str]] = {
    **{name: (Reference, f"{name}_mmhg", " mmHg") for name in PRESSURES},
    "wedge": (Reference, "wedge_mmhg", " mmHg"),
    "output": (Reference, "cardiac_output_l_min", " l/min"),
    "height": (SubjectDetails, "height_cm", " cm"),
    "weight": (SubjectDetails, "weight_kg", " kg"),
}


@cache
def _limits(shape: type[Struct], name: str) -> tuple[float, float]:
    info: Any = msgspec.inspect.type_info(shape)
    number = next(each.type.types[0] for each in info.fields if each.name == name)
    return number.ge, number.le


def stored(name: Field, value: float) -> float:
    """Return an amount, if the store can hold it as that field."""
    shape, stored_as, unit = _STORED[name]
    return within(value, _limits(shape, stored_as), unit)


def within(value: float, limits: tuple[float, float], unit: str) -> float:
    """Return a number, if it lies within its limits."""
    if not limits[0] <= value <= limits[1]:
        raise ValueError(f"is outside {limits[0]:g} to {limits[1]:g}{unit}")
    return value


def pressures(text: str, unit: str) -> dict[str, float]:
    """Read a cell such as "45/20 (30)" as fields of a `Reference`."""
    names: tuple[Field, ...] = ("systolic", "diastolic", "mean")
    given = zip(names, quantities.pressures(text, unit), strict=True)
    return {f"{name}_mmhg": stored(name, value) for name, value in given if value is not None}


def short_text(text: str) -> str:
    """Return a text, unless it is too long for a name or a code."""
    if len(text) > LONGEST_TEXT:
        raise ValueError(f"is longer than {LONGEST_TEXT} characters")
    return text


def plain_code(text: str) -> str:
    """Undo what a spreadsheet does to a code that it takes for a number: 1001.0 and 1,001.

    1.001 stays, since trials number their subjects by centre in that way.
    """
    found = _FORMATTED_NUMBER.fullmatch(text)
    return re.sub(r"\D", "", found[1]) if found else text


def code(text: str) -> str:
    """Read the code of a subject or a visit."""
    return plain_code(short_text(text))


def whole_number(text: str) -> int:
    """Read a session's number."""
    if not re.fullmatch(r"[0-9]{1,15}", digits := plain_code(text)):
        raise ValueError("is not a session's number")
    return int(digits)


def method(text: str) -> Method:
    """Read how a reference pressure was measured."""
    if found := headings.method_in(text):
        return found
    raise ValueError("is neither catheter nor echo")


def time_of_day(text: str) -> time:
    """Read a time on the clock."""
    try:
        return dates.time_of_day(text)
    except ValueError as error:
        raise ValueError("is no time of day") from error
