"""`pulmobox validate`: a folder of recordings against a table of pressures or diagnoses."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, get_args

import click
import msgspec
from msgspec.structs import replace

from appliance.base.clock import system_now
from appliance.cli import batch
from appliance.cli.equation_option import equation_option
from appliance.cli.saving import require_writable, save
from appliance.documents.wording import printable
from appliance.formats.recording import ReadOptions, Recording
from appliance.storage.readings import PRESSURES, Method
from appliance.storage.summary import Summary
from appliance.study import equations, spreadsheets, study_wording
from appliance.study.diagnosis import TEST_TITLES, DiagnosisStudy
from appliance.study.evaluation import XU_LIMIT
from appliance.study.folder import FolderStudy, match_folder
from appliance.study.importing.dates import ORDERS, DateOrder
from appliance.study.importing.manifest import Manifest
from appliance.study.importing.questions import Answers
from appliance.study.report import StudyReport
from dsp.results.pressure import PATIENTS, Equation
from dsp.version import VERSION

USUAL_OUTPUT = Path("pulmobox-study")
_TABLE, _WORKBOOK, _REPORT, _EQUATION = "study.csv", "study.xlsx", "study.pdf", "equation.json"


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--references",
    required=True,
    type=Path,
    metavar="TABLE",
    help="CSV or XLSX, with the columns file, subject and any of sPAP, mPAP, dPAP and diagnosis.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one line of JSON.")
@click.option(
    "--output",
    type=Path,
    metavar="DIR",
    help=f"Where the table and the report go.  [default: {USUAL_OUTPUT}; with --json, nowhere]",
)
@equation_option
@click.option("--sheet", metavar="NAME", help="Which sheet of a workbook to read.")
@click.option(
    "--unit",
    type=click.Choice(["mmHg", "kPa"], case_sensitive=False),
    help="The unit of pressures that name none.",
)
@click.option("--dates", type=click.Choice(ORDERS), help="The order of day, month and year.")
@click.option(
    "--method", type=click.Choice(get_args(Method)), help="The method of rows that name none."
)
@batch.jobs_option
@batch.channel_option
@batch.rate_option
def command(
    folder: Path,
    references: Path,
    as_json: bool,
    output: Path | None,
    equation: Equation | None,
    sheet: str | None,
    unit: Any,
    dates: DateOrder | None,
    method: Method | None,
    jobs: int | None,
    channels: dict[str, str],
    rate_hz: float | None,
) -> None:
    """Compare the recordings in FOLDER with reference pressures, or with a diagnosis.

    It writes the study's table and report, and the lab's own equation if one predicts the
    pressures. The exit status is 1 if a recording could not be read; the others are still compared.
    """
    output, equation = output or (None if as_json else USUAL_OUTPUT), equation or PATIENTS
    own = [references, *(output / name for name in (_TABLE, _WORKBOOK) if output)]
    own = [path.resolve() for path in own]
    if own.count(own[0]) > 1:
        raise click.BadParameter("it would overwrite the references.", param_hint="--output")
    paths = [path for path in batch.search([folder]) if path.resolve() not in own]
    answers = Answers(sheet=sheet, dates=dates, pressure_unit=unit, method=method)
    study = match_folder(folder, paths, references, answers, system_now().date())
    if output:
        require_writable(output)
    lines: list[batch.ResultLine] = []
    work = partial(_analyse, equation=equation, manifest=study.manifest)
    options = ReadOptions(channels, rate_hz)
    all_read = batch.run(list(study.manifest.entries), work, options, jobs=jobs, show=lines.append)
    results = [(msgspec.convert(line, Summary), line.get("simulated", False)) for line in lines]
    report = StudyReport.of(study.rows(results, equation), equation, system_now())
    lone = len(study.manifest.rows_without_file)
    report = replace(report, notes=study.notes, rows_without_file=lone)
    written = list(_write(report, output)) if output else []
    if as_json:
        batch.print_json(_figures(study, report))
    else:
        for text in study_wording.terminal(report, study.unmatched, written):
            click.echo(printable(text))
    raise SystemExit(0 if all_read else 1)


def _analyse(recording: Recording, equation: Equation, manifest: Manifest) -> Summary:
    from appliance.storage.summary import summarise
    from dsp.pipeline.analysis import analyse

    given = manifest.options(recording.path) | {"equation": equation}
    return summarise(analyse(recording.signals, recording.analysis_options(**given), figures=False))


def _write(report: StudyReport, output: Path) -> Iterator[Path]:
    from appliance.study.pdf import render

    equation = report.evaluation.equation
    files = {
        _REPORT: render(report),
        _TABLE: spreadsheets.as_csv(report.rows, equation),
        _WORKBOOK: spreadsheets.as_xlsx(report.rows, equation),
    }
    if report.own_equation:
        files[_EQUATION] = equations.encoded(report.own_equation)
    elif (earlier := output / _EQUATION).exists():
        click.echo(printable(f"{earlier} is from an earlier run. This one gave none."), err=True)
    for name, data in files.items():
        save(output / name, [data])
        yield output / name


def _figures(study: FolderStudy, report: StudyReport) -> batch.ResultLine:
    evaluation = report.evaluation
    measured = [row for row in report.rows if row.nsi_percent is not None]
    # A murmur needs no split, so everyone with a diagnosis is in that comparison.
    compared = [*measured, *(row for row in report.included if row.diagnosis is not None)]
    roc = next(
        (
            test.roc
            for each in evaluation.accuracy
            for test in each.tests
            if each.limit == XU_LIMIT and test.name == "equation"
        ),
        None,
    )

    def agreement(pressure: Any) -> dict[str, Any] | None:
        found = evaluation.agreement.get(pressure)
        if found is None or found.agreement is None:
            return None
        counts = {"sessions": found.sessions, "subjects": found.subjects}
        return msgspec.structs.asdict(found.agreement) | counts | {"r": found.agreement.correlation}

    return {
        "recordings": len(study.manifest.entries),
        "measured": len(measured),
        "subjects": len({row.subject_id for row in compared}),
        "unmatched": study.unmatched,
        **{pressure: agreement(pressure) for pressure in PRESSURES},
        "auc": roc.auc if roc else None,
        "auc_ci95": roc.auc_ci95 if roc else None,
        "diagnosis": evaluation.diagnosis and _diagnosis_figures(evaluation.diagnosis),
        "equation": evaluation.equation.name,
        "simulated": evaluation.simulated,
        "flow": evaluation.flow,
        "accuracy": evaluation.accuracy,
        "repeatability": evaluation.repeatability,
        "own_equation": report.own_equation,
        "not_measured": {
            row.source: row.summary.message
            for row in report.rows
            if row.summary and row.nsi_percent is None
        },
        "warnings": report.notes,
        "version": VERSION,
    }


def _diagnosis_figures(study: DiagnosisStudy) -> dict[str, Any]:
    curves = dict.fromkeys(TEST_TITLES) | {test.name: test.roc for test in study.tests}
    return {
        "auc": {name: roc and roc.auc for name, roc in curves.items()},
        "auc_ci95": {name: roc and roc.auc_ci95 for name, roc in curves.items()},
        **msgspec.structs.asdict(study),
    }
