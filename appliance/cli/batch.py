"""What the commands that read recordings share: their options, and running over many files."""

import gc
import logging
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click
import msgspec

from appliance.base import heap
from appliance.base.clock import system_now
from appliance.base.errors import PulmoboxError
from appliance.formats import folders
from appliance.formats.read import read_recording
from appliance.formats.recording import ReadOptions, Recording

if TYPE_CHECKING:
    from appliance.study.importing.manifest import Manifest

ResultLine = dict[str, Any]  # one file's result, as --json prints it
Work = Callable[[Recording], msgspec.Struct]
_Command = TypeVar("_Command", bound=Callable[..., None])
_Fail = Callable[[Path, str, str], ResultLine]

log = logging.getLogger(__name__)

_FILES_PER_JOB_TO_WARM = 4
_WAITING_PER_JOB = 8
_NO_MEMORY = "The computer ran out of memory on this file. Export a part of it."
_NOTHING_READ: ResultLine = {"format": None, "channels": []}
_MOST_NAMED = 12  # files that were passed over, for each reason

_FILES = click.argument("files", nargs=-1, required=True, metavar="FILE...", type=Path)
_JSON = click.option("--json", "as_json", is_flag=True, help="Print one line of JSON per file.")
channel_option = click.option(
    "--channel",
    "channels",
    multiple=True,
    metavar="NAME=LABEL",
    callback=lambda _context, _option, given: _pairs(given),
    help="Say which channel is which, by label or number, as in PCG=2; ECG=none leaves one out. "
    "May be repeated.",
)
rate_option = click.option(
    "--rate",
    "rate_hz",
    type=click.FloatRange(0, min_open=True),
    metavar="HZ",
    help="The sample rate of files that give none.",
)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(1, 256),
    metavar="N",
    help="Files to work on at once.  [default: one per core]",
)
recording_option = click.option(
    "--recording",
    metavar="NAME",
    help="The struct or sheet, in files that hold several recordings.",
)
sheet_option = click.option("--sheet", metavar="NAME", help="Which sheet of a workbook to read.")
MANIFEST_HELP = (
    "CSV or XLSX, with the column file and any of subject, visit, site, posture, age and referred."
)


def reading_options(command: _Command) -> _Command:
    """Give a command the parameters `files`, `as_json`, `channels` and `rate_hz`."""
    return _FILES(_JSON(channel_option(rate_option(command))))


def file_options(command: _Command) -> _Command:
    """Give a command the parameters of `reading_options`, and `jobs`."""
    return reading_options(jobs_option(command))


def search(files: Sequence[Path]) -> list[Path]:
    """Return the recordings that files and folders stand for, and say what was passed over."""
    found = folders.search(files)
    for why in dict.fromkeys(why for _, why in found.passed_over):
        paths = [path for path, own in found.passed_over if own == why]
        firsts = {path.suffix: path for path in reversed(paths)}  # show every ending that occurs
        names = [source(path)["source"] for path in dict.fromkeys([*firsts.values(), *paths])]
        click.echo(f"Passed over ({why}): {_listed(names)}.", err=True)
    return found.recordings


def search_with_manifest(
    files: Sequence[Path], table: Path, sheet: str | None = None
) -> tuple[list[Path], "Manifest"]:
    """Return the recordings and what a manifest says of them, and say what found no partner."""
    from appliance.study.importing.manifest import read_manifest

    paths = without(search(files), table)
    manifest = read_manifest(table, paths, system_now().date(), sheet)
    for note in manifest.notes:
        click.echo("".join(filter(str.isprintable, f"{table.name}: {note}")), err=True)
    for what, names in (
        ("rows name no recording", manifest.rows_without_file),
        ("recordings have no row", manifest.files_without_row),
    ):
        if names:
            click.echo(f"{table.name}: These {what}: {_listed(names)}.", err=True)
    return paths, manifest


def refuse_other_file(table: Path, starts: str) -> None:
    """Refuse a `--table` that would replace anything but a table with these first headings."""
    if table.is_dir():
        raise click.BadParameter(f"{table} is a folder; name a file.", param_hint="--table")
    if table.is_file():
        with table.open(encoding="utf-8-sig", errors="replace") as file:
            if file.read(len(starts)) not in ("", starts):
                message = f"{table} is not a table of results, and would be lost. Name another."
                raise click.BadParameter(message, param_hint="--table")


def without(paths: list[Path], table: Path) -> list[Path]:
    """Pass over a table that lies among the recordings."""
    own = table.resolve()
    return [path for path in paths if path.name != own.name or path.resolve() != own] or paths


def run(
    files: Sequence[Path],
    work: Work,
    options: ReadOptions,
    *,
    jobs: int | None,
    show: Callable[[ResultLine], None],
    blank: ResultLine | None = None,
) -> bool:
    """Read each file, do the work and show its line, in order. Return whether all were read.

    A folder stands for the recordings in it. `blank` holds the fields of a file that fails.
    """
    paths = search(files)
    fail = partial(failure, blank=_NOTHING_READ | (blank or {}))
    one = partial(_line, work=work, options=options, fail=fail)
    all_read = True
    heap.keep_free_pages()
    with _progress(len(paths)) as advance:
        for line in _lines(one, paths, min(jobs or os.cpu_count() or 1, len(paths)), fail):
            all_read &= line["status"] != "error"
            advance(partial(show, line))
    return all_read


def print_json(line: ResultLine) -> None:
    """Print a line for programs to read."""
    click.echo(msgspec.json.encode(line))


def source(path: Path) -> ResultLine:
    """Return the field that names a line's file."""
    return {"source": os.fsencode(path).decode(errors="replace")}


def failure(path: Path, reason: str, message: str, blank: ResultLine | None = None) -> ResultLine:
    """Return the line of a file that could not be read."""
    message = message.encode(errors="replace").decode()
    return source(path) | {"status": "error", "reason": reason, "message": message} | (blank or {})


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(repr, sorted(names[:_MOST_NAMED]))) + more


def _pairs(given: list[str]) -> dict[str, str]:
    if not all("=" in pair for pair in given):
        raise click.BadParameter("write it as NAME=LABEL, such as PCG=2.")
    return dict(pair.split("=", 1) for pair in given)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Collect garbage only between files, and never among the objects that the first one made.

    Those belong to the libraries, and live to the end. Searching them, while they load and again
    at exit, would take a quarter of one file's time, and make each forked worker copy them.
    """
    gc.disable()
    try:
        yield
    finally:
        _freeze_once()
        gc.enable()


_freeze_once = cache(gc.freeze)


@_collector_paused()
def _line(path: Path, work: Work, options: ReadOptions, fail: _Fail) -> ResultLine:
    try:
        recording = read_recording(path, options)
        line: ResultLine = source(path) | msgspec.to_builtins(work(recording))
    except PulmoboxError as error:
        return fail(path, error.reason, error.message)
    except MemoryError:
        return fail(path, "too_large", _NO_MEMORY)
    except Exception:  # one file must not cost the others their results
        log.exception("A file could not be analysed")
        message = "The analysis failed, through a fault of Pulmobox's own. Please report it."
        return fail(path, "internal_error", message)
    notes = [{"reason": "file", "message": note} for note in recording.notes]
    return line | {
        "warnings": [*line.get("warnings", ()), *notes],
        "simulated": recording.simulated,
        "format": recording.format,
        "channels": msgspec.to_builtins(recording.channels),
    }


def _lines(
    one: Callable[[Path], ResultLine], paths: list[Path], jobs: int, fail: _Fail
) -> Iterator[ResultLine]:
    if jobs <= 1:
        yield from map(one, paths)
        return
    from concurrent.futures.process import BrokenProcessPool

    done = 0
    if len(paths) > _FILES_PER_JOB_TO_WARM * jobs:
        # The first file loads the libraries and the compiled code, which forked workers then share.
        yield one(paths[0])
        done = 1
    while done < len(paths):
        try:
            for line in _in_workers(one, paths[done:], jobs):
                yield line
                done += 1
        except BrokenProcessPool:  # the system killed a worker; with just one, its file is known
            if jobs == 1:
                yield fail(paths[done], "too_large", _NO_MEMORY)
                done += 1
            jobs = 1


def _in_workers(
    one: Callable[[Path], ResultLine], paths: list[Path], jobs: int
) -> Iterator[ResultLine]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    # A worker must not finalise what it inherits: FFmpeg would wait for threads that it lacks.
    gc.freeze()
    pool = ProcessPoolExecutor(jobs, get_context("fork"), _start_worker, (one,))
    try:
        # Only a few results wait at a time, so memory does not grow with the number of files.
        waiting = deque(pool.submit(_work, path) for path in paths[: _WAITING_PER_JOB * jobs])
        for path in paths[len(waiting) :]:
            yield waiting.popleft().result()
            waiting.append(pool.submit(_work, path))
        yield from (future.result() for future in waiting)
    finally:
        pool.shutdown(cancel_futures=True)


_inherited: list[Callable[[Path], ResultLine]] = []  # in a worker, what it does with each file


def _start_worker(one: Callable[[Path], ResultLine]) -> None:
    """Take the work through the fork, so that a manifest is not sent again with every file."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C should end it without a traceback
    _inherited.append(one)


def _work(path: Path) -> ResultLine:
    return _inherited[0](path)


@contextmanager
def _progress(total: int) -> Iterator[Callable[[Callable[[], None]], None]]:
    """Give a function that lets one file's result be printed above the bar, and moves the bar."""
    if total < 2 or not sys.stderr.isatty():
        yield lambda show: show()
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    # No refreshing thread, as workers are forked; and results stay on standard output.
    with progress.Progress(
        *columns,
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=total)

        def advance(show: Callable[[], None]) -> None:
            bar.update(task, advance=1, visible=False, refresh=True)
            show()
            bar.update(task, visible=True, refresh=True)

        yield advance
