"""`pulmobox examine`: one result for each subject's visit, from the recordings of several sites."""

import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click
import msgspec

from appliance.cli import batch
from appliance.cli.equation_option import equation_option
from appliance.cli.saving import require_writable, save
from appliance.documents.wording import NOTICE, printable, sentences, shortened
from appliance.examination import files, wording
from appliance.examination.files import ExaminedVisit, ListedVisit
from appliance.formats import spreadsheet
from appliance.formats.recording import ReadOptions, Recording
from dsp.results.analysis import Analysis
from dsp.results.pressure import Equation

_NO_PICTURES = {"figures": None, "whole_beat": None}
_LONGEST_NAME = 60


@click.command()
@click.argument("folder", type=Path)
@click.option("--manifest", type=Path, required=True, metavar="TABLE", help=batch.MANIFEST_HELP)
@batch.sheet_option
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON per visit.")
@click.option("--table", type=Path, metavar="FILE", help="Write a CSV table, a row for each visit.")
@click.option("--reports", type=Path, metavar="DIR", help="Write a PDF report of each visit here.")
@equation_option
@batch.channel_option
@batch.rate_option
@batch.jobs_option
def command(
    folder: Path,
    manifest: Path,
    sheet: str | None,
    as_json: bool,
    table: Path | None,
    reports: Path | None,
    equation: Equation | None,
    channels: dict[str, str],
    rate_hz: float | None,
    jobs: int | None,
) -> None:
    """Give one result for each subject's visit, from the recordings of several sites.

    The manifest says whose each recording in FOLDER is, and where on the chest it was made. The
    exit status is 1 if a file could not be read.
    """
    _, rows = batch.search_with_manifest([folder], manifest, sheet)
    visits = files.visits_of(rows)
    applies = {"equation": equation, "referred": True} if equation else {}
    given = {path: own | applies for visit in visits for path, own in visit.options.items()}
    if table:
        batch.refuse_other_file(table, "subject,visit,sites,")
    for place in filter(None, (table and table.parent, reports)):
        require_writable(place)

    def work(recording: Recording) -> Analysis:
        return files.analyse_file(recording, given[recording.path], figures=reports is not None)

    output = _Output(visits, as_json, reports)
    try:
        options = ReadOptions(channels, rate_hz)
        all_read = batch.run(list(given), work, options, jobs=jobs, show=output.take)
    finally:  # after Ctrl-C too, so that the finished visits are not lost
        if table and output.rows:
            save(
                table, [spreadsheet.encoded([spreadsheet.line(files.VISIT_COLUMNS), *output.rows])]
            )
    if not as_json:
        click.secho(NOTICE, dim=True)
    raise SystemExit(0 if all_read else 1)


class _Output:
    """Takes the files' results in order, and gives out each visit as soon as it is complete."""

    def __init__(self, visits: Sequence[ListedVisit], as_json: bool, reports: Path | None) -> None:
        self.rows: list[str] = []
        self._waiting, self._as_json, self._reports = deque(visits), as_json, reports
        self._lines: list[batch.ResultLine] = []
        self._last: ExaminedVisit | None = None
        self._names: Counter[str] = Counter()

    def take(self, line: batch.ResultLine) -> None:
        self._lines.append(line)
        if len(self._lines) < len(self._waiting[0].options):
            return
        listed, lines, self._lines = self._waiting.popleft(), self._lines, []
        results = {
            path: own["message"] if own["status"] == "error" else msgspec.convert(own, Analysis)
            for path, own in zip(listed.options, lines, strict=True)
        }
        visit = self._last = files.conclude_visit(listed, results, self._last)
        self.rows.append(spreadsheet.line(visit.row().values()))
        if self._as_json:
            postures = ({"posture": posture} for posture in listed.postures.values())
            recordings = [own | _NO_PICTURES | at for own, at in zip(lines, postures, strict=True)]
            batch.print_json(visit.fields() | {"recordings": recordings})
        else:
            click.echo("\n".join(_described(visit)) + "\n")
        if self._reports:
            simulated = any(own.get("simulated") for own in lines)
            save(self._reports / self._file_name(listed), [_report(visit, simulated)])

    def _file_name(self, listed: ListedVisit) -> str:
        """Return a name that is safe on any system, and that no other visit of this run has."""
        stem = re.sub(r"[^\w-]+", "_", _title(listed))[:_LONGEST_NAME].strip("_-") or "visit"
        self._names[stem.casefold()] += 1
        number = self._names[stem.casefold()]
        return f"{stem}.pdf" if number == 1 else f"{stem}.{number}.pdf"


def _title(listed: ListedVisit) -> str:
    return ", ".join(filter(None, (listed.subject, listed.label)))


def _described(visit: ExaminedVisit) -> Iterator[str]:
    words = wording.describe(visit.examination, [*visit.recordings.values()], visit.follow_up)
    lines = [sentences(f"{said.headline}.", said.remark) for said in words.descriptions]
    lines += [
        f"{each.label}: {each.value} ({each.interval}; {each.reference})" for each in words.signs
    ]
    lines.append(sentences(f"{words.verdict.headline}.", words.verdict.remark))
    if words.pressure:
        lines.append(f"Systolic PAP {words.pressure.systolic} mmHg, {words.pressure.remark}")
    elif words.withheld:
        lines.append(f"{words.withheld.headline}. {words.withheld.remark}")
    lines += [f"{row['Sign']} since the last visit: {row['Change']}" for row in words.changes]
    yield click.style(printable(_title(visit.listed)), bold=True)
    for line in (*lines, *(f"• {warning}" for warning in words.warnings)):
        yield click.wrap_text(printable(line), 100, initial_indent="  ", subsequent_indent="    ")


def _report(visit: ExaminedVisit, simulated: bool) -> bytes:
    from appliance.examination.report import render

    listed = visit.listed
    known: dict[str, Any] = next(iter(listed.options.values()))
    subject = (
        listed.subject,
        f"aged {known['age_years']:g}" if "age_years" in known else "",
        "referred for known or suspected heart or lung disease" * known.get("referred", False),
    )
    return render(
        wording.VisitCase(
            title=shortened(_title(listed), _LONGEST_NAME),
            particulars=[
                ("Subject", ", ".join(filter(None, subject))),
                ("Visit", listed.label or ""),
                ("Files", ", ".join(path.name for path in visit.recordings)),
            ],
            recordings=list(visit.recordings.values()),
            examination=visit.examination,
            simulated=simulated,
            follow_up=visit.follow_up,
            earlier_visit=(visit.earlier and visit.earlier.label) or "",
        )
    )
