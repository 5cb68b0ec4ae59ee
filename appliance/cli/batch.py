"""What the commands that read recordings share: their options, and running over many files."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click
import msgspec

from appliance.errors import PulmoboxError
from appliance.formats.read import read_recording
from appliance.formats.recording import ReadOptions, Recording

Line = dict[str, Any]  # one file's result, as --json prints it
Work = Callable[[Recording], msgspec.Struct]  # must pickle: a module's function, or its partial
_Command = TypeVar("_Command", bound=Callable[..., None])


def file_options(command: _Command) -> _Command:
    """Give a command the parameters `files`, `as_json`, `jobs`, `channels` and `rate_hz`."""
    decorators = (
        click.argument("files", nargs=-1, required=True, metavar="FILE...", type=Path),
        click.option("--json", "as_json", is_flag=True, help="Print one line of JSON per file."),
        click.option(
            "--jobs",
            type=click.IntRange(1, 256),
            metavar="N",
            help="Files to work on at once.  [default: one per core]",
        ),
        click.option(
            "--channel",
            "channels",
            multiple=True,
            metavar="NAME=LABEL",
            callback=_pairs,
            help="Say which channel is which, by label or number, as in PCG=2. May be repeated.",
        ),
        click.option(
            "--rate",
            "rate_hz",
            type=click.FloatRange(0, min_open=True),
            metavar="HZ",
            help="The sample rate of files that give none.",
        ),
    )
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


def run(
    files: Sequence[Path],
    work: Work,
    options: ReadOptions,
    *,
    jobs: int | None,
    show: Callable[[Line], None],
    blank: Line | None = None,
) -> bool:
    """Read each file, do the work and show its line, in order. Return whether all were read.

    `blank` holds the fields that the line of a file that fails has too.
    """
    paths = list(files)
    all_read = True
    one = partial(_line, work=work, options=options, blank=blank or {})
    for line in _mapped(one, paths, jobs or len(os.sched_getaffinity(0))):
        all_read &= line["status"] != "error"
        show(line)
    return all_read


def print_json(line: Line) -> None:
    """Print a line for programs to read."""
    click.echo(msgspec.json.encode(line))


def _pairs(_context: click.Context, _option: click.Parameter, given: list[str]) -> dict[str, str]:
    if not all("=" in pair for pair in given):
        raise click.BadParameter("write it as NAME=LABEL, such as PCG=2.")
    return dict(pair.split("=", 1) for pair in given)


def _line(path: Path, work: Work, options: ReadOptions, blank: Line) -> Line:
    source = {"source": os.fsencode(path).decode(errors="replace")}
    try:
        recording = read_recording(path, options)
        fields: Line = msgspec.to_builtins(work(recording))
    except PulmoboxError as error:
        refusal = {"status": "error", "reason": error.reason, "message": error.message}
        return source | blank | refusal
    return source | fields | {"simulated": recording.simulated}


def _mapped(one: Callable[[Path], Line], paths: list[Path], jobs: int) -> Iterator[Line]:
    if jobs == 1 or len(paths) == 1:
        yield from map(one, paths)
        return
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # The first file loads the libraries and the compiled code, which forked workers then share.
    yield one(paths[0])
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(min(jobs, len(paths) - 1), context) as pool:
        yield from pool.map(one, paths[1:])
