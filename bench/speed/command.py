"""The command as people run it, with its start, its reading and its writing."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import wfdb
from biosppy.signals import pcg
from threadpoolctl import threadpool_limits

from hw.sim.patient import record
from tests.support.recordings import data

PULMOBOX = (sys.executable, "-m", "appliance")
ROUNDS = 5
EVERY = 8  # of the records for BioSPPy, which would take minutes over all of them


class Times(NamedTuple):
    """One command's time on the clock and on the processors."""

    wall_s: float
    cpu_s: float


def timed(*command: str | Path) -> Times:
    """Run a command once. The libraries get one thread, as Pulmobox gives them.

    Python may keep a checkout's bytecode, as pip does for every package that it installs.
    """
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    started_s, before_s = time.perf_counter(), _children_cpu_s()
    subprocess.run(command, stdout=subprocess.DEVNULL, env=environment, check=True)
    return Times(time.perf_counter() - started_s, _children_cpu_s() - before_s)


def best(rounds: int, *commands: tuple[str | Path, ...]) -> list[Times]:
    """Run the commands in turn, so that all meet the same load, and return each one's best."""
    runs = [[timed(*command) for command in commands] for _ in range(rounds)]
    return [Times(*map(min, zip(*times, strict=True))) for times in zip(*runs, strict=True)]


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def start_up() -> None:
    """Time the help, and the analysis of one WAV file, against importing the libraries."""
    with tempfile.TemporaryDirectory() as folder:
        sound = record(30).signals["PCG_PULMONARY"]
        soundfile.write(wav := Path(folder, "heart.wav"), 0.9 * sound / abs(sound).max(), 4000)
        for words, libraries, limit in (
            (("--help",), "numpy, scipy.signal", 1),
            (("analyse", wav), "numba, scipy.signal, wfdb", 0.7),
        ):
            ours, peer = best(
                ROUNDS, (*PULMOBOX, *words), (sys.executable, "-c", f"import {libraries}")
            )
            print(
                f"pulmobox {words[0]}: {ours.cpu_s:.2f} s of processor time, "
                f"{ours.cpu_s / peer.cpu_s:.2f} times importing {libraries} (limit {limit})"
            )


def per_second_s(commands: Sequence[Sequence[str]], headers: Sequence[Path]) -> list[float]:
    """Return each command's processor time for each second of signal, without its start-up."""
    words = [(*command, "analyse", "--json", "--jobs", "1") for command in commands]
    times = best(ROUNDS, *((*one, *files) for one in words for files in (headers[:1], headers)))
    signal_s = sum(map(_duration_s, headers[1:]))
    return [
        (whole.cpu_s - first.cpu_s) / signal_s
        for first, whole in zip(times[::2], times[1::2], strict=True)
    ]


def biosppy_per_second_s(headers: Sequence[Path]) -> float:
    """Return the same for reading these records and segmenting them. It fails on some."""
    spent_s = signal_s = 0.0
    for header in headers:
        started_s = time.process_time()
        found = wfdb.rdrecord(str(header.with_suffix("")))
        with suppress(ValueError):
            pcg.ecg_based_segmentation(*np.nan_to_num(found.p_signal.T), found.fs)
            spent_s += time.process_time() - started_s
            signal_s += _duration_s(header)
    return spent_s / signal_s


def _duration_s(header: Path) -> float:
    found = wfdb.rdheader(str(header.with_suffix("")))
    return float(found.sig_len / found.fs)


def main() -> None:
    """Print each time as a ratio to its peer's."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", help="another release's pulmobox command, to compare with")
    release = parser.parse_args().release
    start_up()
    folder = data.folder() / "cinc2016" / "training-a"
    headers = [one for one in sorted(folder.glob("*.hea")) if one.with_suffix(".dat").exists()]
    ours_s, *others_s = per_second_s([PULMOBOX, *[[release]] * bool(release)], headers)
    for other_s in others_s:
        print(f"{ours_s / other_s:.2f} times as long as {release}")
    with threadpool_limits(1):
        peer_s = min(biosppy_per_second_s(headers[::EVERY]) for _ in range(2))
    print(
        f"{len(headers)} files on one core: {1 / ours_s:.0f} times real time, and "
        f"{peer_s / ours_s:.1f} times as fast as BioSPPy's ecg_based_segmentation (target 20)"
    )
    (two,) = best(1, (*PULMOBOX, "analyse", "--json", "--jobs", "2", *headers))
    print(f"--jobs 2 kept {two.cpu_s / two.wall_s:.2f} cores busy; load {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
