"""Results for a person at a terminal. Text from files is never taken as markup or as controls."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgspec
from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from appliance.documents import file_wording, wording
from appliance.reports import manoeuvre_wording, pressure_wording, result_wording
from appliance.reports.result_wording import ResultWording, SignWording, Statement
from dsp.results import plots
from dsp.results.analysis import Analysis
from dsp.results.manoeuvre import Manoeuvre
from dsp.results.signs import Sign

_WIDEST = 100
_WIDEST_NAME = 44
_SCALE_CELLS = 16
_NOT_REFERRED = "not_referred"
_REFER = "For someone who was referred, add --referred."


class Printer:
    """Prints one result in full, or a line for each of many."""

    def __init__(self, names: Sequence[str], *, appendix: bool = False) -> None:
        self._out = Console(highlight=False)
        self._out.width = min(self._out.width, _WIDEST) if self._out.is_terminal else _WIDEST
        self._errors = Console(stderr=True, highlight=False)
        self._name_width = min(max(map(len, names)), _WIDEST_NAME)
        self._is_batch = len(names) > 1
        self._statuses: list[str] = []
        self._last_read = ""
        self._shows_appendix = appendix
        self._wants_referral = False

    def show(self, line: Mapping[str, Any]) -> None:
        """Print one file's line, as `--json` would give it."""
        self._statuses.append(line["status"])
        if line["status"] == "error":
            problem = Text.assemble(("Error: ", "bold red"), _text(f"{line['source']}: "))
            self._errors.print(problem + _text(line["message"]), soft_wrap=True)
        elif self._is_batch:
            self._brief(line, msgspec.convert(line, Analysis))
        else:
            self._full(line, msgspec.convert(line, Analysis))

    def finish(self) -> None:
        """Print the totals of a batch, and the notice."""
        ok, failed = self._statuses.count("ok"), self._statuses.count("error")
        if self._is_batch:
            unmeasurable = len(self._statuses) - ok - failed
            self._out.print(f"\n{ok} measured, {unmeasurable} unmeasurable, {failed} not read.")
            self._out.print("Give one file, or use --table, to see the signs and the warnings.")
            if self._wants_referral:
                self._out.print(_REFER)
        if failed < len(self._statuses):
            self._out.print(wording.NOTICE, style="dim")

    def _brief(self, line: Mapping[str, Any], result: Analysis) -> None:
        if (read := file_wording.sentence(line["channels"])) != self._last_read:
            self._out.print(_text(f"{read}:", "dim"), soft_wrap=True)  # heads files read alike
            self._last_read = read
        text = _text(line["source"].ljust(self._name_width), "bold")
        text.append(f"  {wording.number(result.heart_rate_bpm, 'bpm'):>8}  ")
        words = result_wording.describe(result)
        if result.s2 and result.s2.verdict:
            text.append(f"{result.s2.verdict} S2".ljust(13), _style(words.verdict))
        if result.split and result.split.si_ms is not None:
            text.append(f"split {wording.number(result.split.si_ms, 'ms', 1):>7}")
        else:
            text.append(f"no split: {wording.spaced(result.reason or '')}", "yellow")
        for said in words.descriptions:
            text.append(f"  {said.headline}" * said.notable, "yellow")
        if (pap := result.pap) and words.pressure:
            values = pap.systolic_mmhg, pap.systolic_ci95_mmhg, pap.systolic_bound_mmhg, pap.range
            text.append(f"  {pressure_wording.brief(*values)}")
        remarks = ["simulated"] * line["simulated"]
        if reason := _withheld_for(result):
            remarks.append(f"no pressure: {wording.spaced(reason)}")
            self._wants_referral |= reason == _NOT_REFERRED
        remarks += [wording.count(len(words.warnings), "warning")] * bool(words.warnings)
        self._out.print(text.append(f"  {', '.join(remarks)}".rstrip(), "dim"), soft_wrap=True)

    def _full(self, line: Mapping[str, Any], result: Analysis) -> None:
        length = f"  {wording.clock(result.duration_s)}, {line['format']}"
        self._out.print(
            _text(line["source"], "bold").append(length, "not bold dim"), soft_wrap=True
        )
        for source in file_wording.sources(line["channels"]):
            self._out.print(_text(f"  {source}", "dim"), soft_wrap=True)
        if line["simulated"]:
            self._block(_text(wording.SIMULATED, "bold magenta"))
        words = result_wording.describe(result)
        if words.correction:
            self._block(_text(words.correction, "yellow"))
        if result.manoeuvre:
            self._manoeuvre(result.manoeuvre)
        for said in words.descriptions:
            self._statement(said)
        if result.s2 and words.signs:
            self._block(_table((), map(_sign_row, result.s2.signs, words.signs)))
        if words.verdict:
            self._statement(words.verdict)
        if pressure := words.pressure:
            headline = f"Systolic PAP {pressure.systolic} mmHg, {pressure.remark}"
            self._statement(Statement("Pressure", headline, pressure.basis))
        elif said_instead := words.withheld:
            self._statement(said_instead)
            if _withheld_for(result) == _NOT_REFERRED:
                self._out.print(f"  {_REFER}")
        if rows := [
            (each.name, f"{each.text} {each.unit}", each.remark) for each in words.measures
        ]:
            self._block(_table((), rows))
        if words.phases:
            self._block(_table(tuple(words.phases[0]), (tuple(r.values()) for r in words.phases)))
        self._bullets(words.warnings)
        if self._shows_appendix:
            self._appendix(words)
        self._out.print()

    def _appendix(self, words: ResultWording) -> None:
        if rows := [(each.name, each.split, each.details()) for each in words.methods]:
            self._block(_table(("Method", "Split", "Also found"), rows))
        if (pressure := words.pressure) and pressure.other_bands:
            others = _table((), [(band.name, f"{band.text} mmHg") for band in pressure.other_bands])
            self._block(Group(others, _text(pressure.other_remark, "dim")))
        if words.quality:
            self._block(_table((), words.quality.items()))

    def _statement(self, said: Statement) -> None:
        lines = [_text(said.headline, _style(said)), _text(said.remark)]
        self._block(Group(*filter(None, lines)))

    def _manoeuvre(self, manoeuvre: Manoeuvre) -> None:
        if rows := list(manoeuvre_wording.findings(manoeuvre)):
            self._block(_table((), rows))
        steps = [step for step in manoeuvre.steps if step.action != "quiet"]
        self._block(_table(manoeuvre_wording.STEP_HEADINGS, map(manoeuvre_wording.account, steps)))
        self._bullets([note.message for note in manoeuvre.notes])

    def _bullets(self, lines: Sequence[str]) -> None:
        bullets = Table.grid(padding=(0, 1))
        for line in lines:
            bullets.add_row("•", _text(line))
        if lines:
            self._block(bullets)

    def _block(self, content: RenderableType) -> None:
        for line in self._out.render_lines(Padding(content, (1, 0, 0, 2)), pad=False):
            text = Text.assemble(*((part.text, part.style or "") for part in line))
            text.rstrip()  # a table pads its cells
            self._out.print(text)


def _withheld_for(result: Analysis) -> str | None:
    return result.pap.withheld.reason if result.pap and result.pap.withheld else None


def _style(said: Statement | None) -> str:
    return "bold yellow" if said and said.notable else "bold"


def _sign_row(sign: Sign, words: SignWording) -> wording.TableRow:
    """Return a sign with its picture: a dot on a line that is double in the reference interval."""
    start, end = plots.scale_ends(sign)
    low, high, dot = (
        round((_SCALE_CELLS - 1) * (at - start) / (end - start))
        for at in (*sign.healthy, sign.value)
    )
    cells = ("●" if n == dot else "═" if low <= n <= high else "─" for n in range(_SCALE_CELLS))
    remark = "; ".join(filter(None, (words.reference, words.interval)))
    return words.label, words.value, "".join(cells), remark


def _text(text: str, style: str = "") -> Text:
    return Text(wording.printable(text), style)


def _table(headings: Sequence[str], rows: Iterable[wording.TableRow]) -> Table:
    table = Table(
        *headings, box=None, show_header=bool(headings), header_style="dim", pad_edge=False
    )
    for name, value, *rest in rows:
        table.add_row(_text(name), _text(value, "bold"), *map(_text, rest))
    for column in table.columns[:2]:
        column.no_wrap = True
    return table
