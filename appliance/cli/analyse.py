"""`pulmobox analyse`: the split and the pulmonary pressure in recordings."""

from pathlib import Path

import click

from appliance.cli import batch
from appliance.formats.recording import ReadOptions, Recording
from dsp.results import Analysis

_BLANK = {
    "duration_s": None,
    "heart_rate_bpm": None,
    "beats": [],
    "rhythm": [],
    "split": None,
    "pap": None,
    "warnings": [],
}


@click.command()
@batch.file_options
def command(
    files: list[Path],
    as_json: bool,
    jobs: int | None,
    channels: dict[str, str],
    rate_hz: float | None,
) -> None:
    """Measure the A2-P2 split and pulmonary pressure in recordings."""
    options = ReadOptions(channels, rate_hz)
    if not batch.run(files, _analyse, options, jobs=jobs, show=batch.print_json, blank=_BLANK):
        raise SystemExit(1)


def _analyse(recording: Recording) -> Analysis:
    from dsp.analysis import analyse

    return analyse(recording.signals)
