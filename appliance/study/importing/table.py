"""Reading a lab's table: what each row says, what is wrong with it, and what must be asked."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeVar

from msgspec import Struct

from appliance.base.errors import InvalidError
from appliance.storage.readings import PRESSURES, Method, Reference
from appliance.study.importing import dates, quantities, questions, values, words
from appliance.study.importing.columns import cell_text, columns_by_field
from appliance.study.importing.dates import DateOrder
from appliance.study.importing.headings import KEYS, PULMONARY, TITLES, Claim, Field
from appliance.study.importing.questions import Answers, Question, TableColumn
from appliance.study.importing.sheets import Sheet, read_sheets
from dsp.results.sites import AuscultationSite

Value = TypeVar("Value")
Numbered = tuple[int, list[str]]

OLDEST_YEARS = 125
_SPREAD = r"(sd|s\.d\.|st ?dev|std|standard deviation|sem|iqr|range|min(imum)?|max(imum)?|n)"
_SUMMARY_ROW = re.compile(
    rf"#.*|(totals?|sum|(mean|average|median)(\W+{_SPREAD}\W?)?|n ?=.*|notes?:.*):?"
)
_LATER_SUMMARY_ROW = re.compile(rf"{_SUMMARY_ROW.pattern}|{_SPREAD}:?")  # else SD may be initials
_UNCALCULATED = "is a formula with no saved value. Open the workbook, and save it again"
_ROWS_NAMED = 20


class RowProblem(Struct, frozen=True):
    """Why one row cannot be taken as it stands."""

    row: int
    message: str
    field: Field | None = None  # where it lies in one cell


@dataclass
class Entry:
    """One row. Whatever it leaves empty is absent."""

    row: int
    file: str = ""
    session_id: int | None = None
    subject: str = ""
    details: dict[str, Any] = field(default_factory=dict)  # of the subject, by their field's name
    age_years: float | None = None
    site: AuscultationSite | None = None
    referred: bool | None = None  # for known or suspected heart or lung disease
    diagnosis: bool | None = None
    reference: Reference | None = None
    dated: datetime | None = None
    circumstances: dict[str, Any] = field(default_factory=dict)  # of the session, likewise


@dataclass
class ReferenceTable:
    """A whole table. While a question is open, the values that depend on it are provisional."""

    entries: list[Entry]
    columns: dict[str, str]  # each heading that was read, and what it was taken for
    ignored: list[str]  # the other headings
    questions: list[Question]
    problems: list[RowProblem]
    vital_rows: set[int]  # whose problem lies in a pressure, or in whose recording it is
    warnings: list[str] = field(default_factory=list)


def read_table(path: Path, answers: Answers, today: date) -> ReferenceTable:
    """Read a CSV or XLSX file."""
    sheets = {sheet.name: sheet for sheet in read_sheets(path)}
    if answers.sheet is not None and answers.sheet not in sheets:
        raise InvalidError("no_such_sheet", f"There is no table on a sheet “{answers.sheet}”.")
    if len(sheets) > 1 and answers.sheet is None:
        ask = Question("sheet", "Which sheet is to be read?", {name: name for name in sheets})
        return ReferenceTable([], {}, [], [ask], [], set())
    return _Reader(sheets.get(answers.sheet or "") or sheets.popitem()[1], answers, today).table()


class _Reader:
    """Settles units and the order of dates from whole columns, and then reads each row."""

    def __init__(self, sheet: Sheet, answers: Answers, today: date) -> None:
        self._sheet, self._today = sheet, today
        self._warnings: list[str] = []
        self._headings = columns_by_field(sheet, answers)
        self._rows = self._shown(self._without_summaries(sheet.rows))
        if not self._rows:
            message = " ".join(["The table has headings, and no rows under them.", *self._warnings])
            raise InvalidError("no_rows", message)
        self._questions: list[Question] = []
        self._problems: list[RowProblem] = []
        self._vital_rows: set[int] = set()
        self._number, self._row = 0, list[str]()
        columns = {
            name: TableColumn(
                heading, [text for _, row in self._rows if (text := cell_text(row, heading))]
            )
            for name, heading in self._headings.items()
        }
        if not answers.artery:
            self._settle(questions.artery(columns, self._unread()), None)
        self._warnings += [
            f"Most pressures under “{heading.text}” are as high as the arm's. Check that they are "
            "the pulmonary artery's."
            for heading in questions.systemic_columns(columns)
            if heading.claim != Claim.VAGUE
        ]
        days = [
            text for name in ("date", "born") if name in columns for text in columns[name].texts
        ]
        self._order: DateOrder | None = self._settle(
            questions.date_order(days, answers, today), None
        )
        self._pressure_unit = self._settle(questions.pressure_unit(columns, answers), "kPa")
        self._height_unit = self._settle(questions.height_unit(columns, answers), "in")
        self._weight_unit = self._settle(questions.weight_unit(columns, answers), "lb")
        self._method: Method | None = self._settle(questions.method(columns, answers), "catheter")

    def table(self) -> ReferenceTable:
        entries = [self._entry(number, row) for number, row in self._rows]
        return ReferenceTable(
            entries=entries,
            columns={heading.text: TITLES[name] for name, heading in self._headings.items()},
            ignored=self._unread(),
            questions=self._questions,
            problems=self._problems,
            vital_rows=self._vital_rows,
            warnings=self._warnings,
        )

    def _unread(self) -> list[str]:
        read = {heading.column for heading in self._headings.values()}
        return [text for at, text in enumerate(self._sheet.titles) if text and at not in read]

    def _shown(self, rows: Iterable[Numbered]) -> list[Numbered]:
        """Leave out the rows that someone has hidden or struck through, and name them."""
        marks, kept = self._sheet.marks, dict(rows)
        read = {heading.column for heading in self._headings.values()}
        struck = {number for number, column in marks.struck if column in read}
        for state, numbers in (("hidden", marks.hidden_rows), ("struck through", struck)):
            if left_out := sorted(numbers & kept.keys()):
                named = ", ".join(map(str, left_out[:_ROWS_NAMED]))
                named += " and more" * (len(left_out) > _ROWS_NAMED)
                self._warnings.append(f"Rows that are {state} were left out: {named}.")
                kept = {number: row for number, row in kept.items() if number not in numbers}
        return list(kept.items())

    def _settle(self, found: Any, meanwhile: Value) -> Value:
        if isinstance(found, Question):
            self._questions.append(found)
            return meanwhile
        settled: Value = found
        return settled

    def _without_summaries(self, rows: Iterable[Numbered]) -> Iterator[Numbered]:
        labels = _SUMMARY_ROW
        for number, row in rows:
            if not self._is_summary(row, labels):
                labels = _SUMMARY_ROW
                yield number, row
            elif not row[0].startswith("#"):
                labels = _LATER_SUMMARY_ROW

    def _is_summary(self, row: list[str], labels: re.Pattern[str]) -> bool:
        """Tell a row of totals or remarks from one about a person."""
        keys = [cell_text(row, self._headings[name]) for name in KEYS if name in self._headings]
        is_remark = bool(labels.fullmatch(next(filter(None, row)).casefold()))
        return is_remark and not re.match(r"#\d", row[0]) and sum(map(bool, keys)) <= 1

    def _entry(self, number: int, row: list[str]) -> Entry:
        self._number, self._row = number, row
        if any(row[len(self._sheet.titles) :]):
            self._complain("It has more cells than there are headings. Check its commas.", True)
            return Entry(number)
        dated = self._measured_at()
        entry = Entry(
            number,
            file=self._read("file", values.plain_code) or "",
            session_id=self._read("session", values.whole_number),
            subject=self._read("subject", values.code) or "",
            age_years=self._read("age", self._age),
            site=self._read("site", words.site),
            referred=self._read("referred", words.referred),
            diagnosis=self._read("diagnosis", words.diagnosis),
            reference=self._reference(dated),
            dated=dated,
        )
        details = {
            "name": self._read("name", values.short_text),
            "birth_year": self._read("born", self._birth_year),
            "referred": entry.referred,
            "sex": self._read("sex", words.sex),
            "height_cm": self._amount("height", quantities.HEIGHT_UNITS, self._height_unit),
            "weight_kg": self._amount("weight", quantities.WEIGHT_UNITS, self._weight_unit),
        }
        circumstances = {
            "operator": self._read("operator", values.short_text),
            "posture": self._read("posture", words.posture),
            "auscultation_site": entry.site,
            "site": self._read("place", values.short_text),
            "visit": self._read("visit", values.code),
        }
        entry.details = {name: value for name, value in details.items() if value is not None}
        entry.circumstances = {name: text for name, text in circumstances.items() if text}
        return entry

    def _reference(self, dated: datetime | None) -> Reference | None:
        unit = self._read("unit", str) or self._pressure_unit
        together = self._read(
            "pressures", lambda text: values.pressures(text, self._unit("pressures", unit))
        )
        given = (together or {}) | {
            f"{name}_mmhg": value
            for name in PRESSURES
            if (value := self._amount(name, quantities.PRESSURE_UNITS, unit)) is not None
        }
        if not given or self._number in self._vital_rows:
            return None
        method = self._read("method", values.method) or self._method
        if method is None:
            self._complain(
                "It does not say whether catheter or echo gave the pressure.", True, "method"
            )
            return None
        try:
            return Reference(
                method=method,
                wedge_mmhg=self._amount("wedge", quantities.PRESSURE_UNITS, unit),
                cardiac_output_l_min=self._amount("output", quantities.FLOW_UNITS, "l/min"),
                measured_at=dated,
                **given,
            )
        except ValueError as error:
            self._complain(f"{error}.", True, "pressures")
            return None

    def _measured_at(self) -> datetime | None:
        day = self._read("date", self._moment)
        clock = day and self._read("time", values.time_of_day)
        return datetime.combine(day.date(), clock) if day and clock else day

    def _moment(self, text: str) -> datetime | None:
        try:
            return dates.moment(text, self._order, self._today) if self._order else None
        except ValueError as error:
            raise ValueError("is no date, or is written unlike the others") from error

    def _birth_year(self, text: str) -> int:
        try:
            is_year = re.fullmatch(r"\d{4}", text)
            year = (
                int(text) if is_year else dates.moment(text, self._order or "dmy", self._today).year
            )
        except ValueError as error:
            raise ValueError("is no year and no date") from error
        return round(values.within(year, (self._today.year - OLDEST_YEARS, self._today.year), ""))

    def _age(self, text: str) -> float:
        years = quantities.quantity(text, quantities.AGE_UNITS, self._unit("age", "years"))
        return values.within(years, (0, OLDEST_YEARS), " years")

    def _amount(self, name: Field, units: Mapping[str, float], unit: str) -> float | None:
        def parse(text: str) -> float:
            return values.stored(name, quantities.quantity(text, units, self._unit(name, unit)))

        return self._read(name, parse)

    def _unit(self, name: Field, otherwise: str) -> str:
        return self._headings[name].unit or otherwise

    def _read(self, name: Field, parse: Callable[[str], Value]) -> Value | None:
        """Return one cell's value; None if it is empty, or wrong and so complained of."""
        heading = self._headings.get(name)
        if heading and (self._number, heading.column) in self._sheet.marks.uncalculated:
            self._complain(f"The cell under “{heading.text}” {_UNCALCULATED}.", True, name)
        if heading is None or not (text := cell_text(self._row, heading)):
            return None
        try:
            return parse(text)
        except ValueError as error:
            message = f"“{text[: values.LONGEST_TEXT]}” under “{heading.text}” {error}."
            self._complain(message, name in (*KEYS, *PULMONARY, "diagnosis"), name)
            return None

    def _complain(self, message: str, is_vital: bool, name: Field | None = None) -> None:
        message = "".join(filter(str.isprintable, message))  # a cell must not steer a terminal
        self._problems.append(RowProblem(self._number, message, name))
        if is_vital:
            self._vital_rows.add(self._number)
