"""`pulmobox analyse`: the split and the pulmonary pressure in recordings."""

import math
import os
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace

from appliance.cli import batch
from appliance.cli.equation_option import equation_option
from appliance.cli.saving import require_writable, save
from appliance.documents import file_wording
from appliance.formats import spreadsheet
from appliance.formats.recording import ReadOptions, Recording
from appliance.study.importing import words
from dsp.results.analysis import OLDEST_YEARS, Analysis, Options
from dsp.results.row import COLUMNS, result_row
from dsp.version import VERSION

_BLANK: batch.ResultLine = {
    "duration_s": None,
    "heart_rate_bpm": None,
    "beats": [],
    "rhythm": [],
    "split": None,
    "murmur": None,
    "s2": None,
    "pap": None,
    "warnings": [],
    "version": VERSION,
}


class _Number(click.FloatRange):
    """A range that also refuses "nan", which lies outside no bound."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail("give a number.", param, ctx)
        return number


def _site(_context: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    try:
        return None if text is None else words.site(text)
    except ValueError as error:
        raise click.BadParameter(f"{text!r} {error}.") from error


@click.command()
@batch.file_options
@batch.recording_option
@click.option(
    "--age",
    "age_years",
    type=_Number(0, OLDEST_YEARS),
    metavar="YEARS",
    help="The person's age, to compare with healthy people of that age.  [default: adults]",
)
@click.option(
    "--referred",
    is_flag=True,
    default=None,
    help="The person was referred for known or suspected heart or lung disease, so the pressure "
    "equation applies.",
)
@click.option(
    "--site",
    callback=_site,
    metavar="SITE",
    help=f"Where the sound was recorded: {words.SITE_CHOICES}, or a usual name such as LUSB.",
)
@click.option("--manifest", type=Path, metavar="TABLE", help=batch.MANIFEST_HELP)
@batch.sheet_option
@click.option(
    "--nleo-peak-share",
    type=_Number(0, 1, min_open=True),
    metavar="SHARE",
    help="The share of its maximum that a peak of the NLEO method's energy must reach.  "
    f"[default: {Options().nleo_peak_share}]",
)
@equation_option
@click.option("--table", type=Path, metavar="FILE", help="Write all results as one CSV table.")
@click.option("--reports", type=Path, metavar="DIR", help="Write a PDF report of each file here.")
@click.option(
    "--appendix",
    is_flag=True,
    help="Add the published methods and their figures, in the terminal and in each PDF report.",
)
def command(
    files: list[Path],
    as_json: bool,
    jobs: int | None,
    channels: dict[str, str],
    rate_hz: float | None,
    recording: str | None,
    manifest: Path | None,
    sheet: str | None,
    table: Path | None,
    reports: Path | None,
    appendix: bool,
    **of_analysis: Any,
) -> None:
    """Describe the heart sounds in recordings: murmurs, S2 and any pressure.

    A FILE is WFDB, EDF, BDF, a sound, MAT, ACQ, XDF, XLSX or text, or a folder of them. The exit
    status is 1 if a file could not be read; a recording that gives no pressure is a result.
    """
    if manifest:
        paths, rows_of = batch.search_with_manifest(files, manifest, sheet)
    else:
        paths, rows_of = batch.search(files), None
    if table:
        batch.refuse_other_file(table, "source,status,")
        paths = batch.without(paths, table)  # the table of an earlier run
        require_writable(table.parent)
    if reports:
        require_writable(reports)
    root = Path(os.path.commonpath([path.parent.resolve() for path in paths]))
    given = {name: value for name, value in of_analysis.items() if value is not None}
    applies = {"referred": True} if "equation" in given else {}  # as naming an equation says

    def work(recording: Recording) -> Analysis:
        own = rows_of.options(recording.path) if rows_of else {}
        return _analyse(recording, given | own | applies, reports, root, appendix)

    rows = [spreadsheet.line(["source", *COLUMNS, "channels"])]
    printer = None
    if not as_json:
        from appliance.reports.terminal import Printer

        printer = Printer([str(path) for path in paths], appendix=appendix)

    def show(line: batch.ResultLine) -> None:
        (printer.show if printer else batch.print_json)(line)
        if table:
            channels = file_wording.sentence(line["channels"])
            rows.append(spreadsheet.line([line["source"], *result_row(line).values(), channels]))

    options = ReadOptions(channels, rate_hz, recording=recording)
    try:
        all_read = batch.run(paths, work, options, jobs=jobs, show=show, blank=_BLANK)
    finally:  # after Ctrl-C too, so that the finished files are not lost
        if table and rows[1:]:
            save(table, [spreadsheet.encoded(rows)])
    if printer:
        printer.finish()
    raise SystemExit(0 if all_read else 1)


def _analyse(
    recording: Recording, given: dict[str, Any], reports: Path | None, root: Path, appendix: bool
) -> Analysis:
    from dsp.pipeline.analysis import analyse

    options = recording.analysis_options(**given)
    result = analyse(recording.signals, options, figures=reports is not None)
    if reports:
        from appliance.reports.cases import of_file
        from appliance.reports.pdf import render

        # Folders and endings stay in the name, so that no two files share a report.
        folder = reports / recording.path.parent.resolve().relative_to(root)
        save(folder / f"{recording.path.name}.pdf", [render(of_file(recording, result), appendix)])
    return replace(result, figures=None, whole_beat=None)
