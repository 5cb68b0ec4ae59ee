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

from dsp.signal import Floats
from hw.sim.patient import record
from tests.support.recordings import data

PULMOBOX = (sys.executable, "-m", "appliance")
ROUNDS = 5
EVERY = 8  # of the records for BioSPPy, which would take minutes over all of them
# The libraries get one thread, as Pulmobox gives them. Python may keep a checkout's bytecode, as
# pip does for every package that it installs.
ENVIRONMENT = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}


class Times(NamedTuple):
    """One command's time on the clock and on the processors."""

    wall_s: float
    cpu_s: float


def timed(*command: str | Path) -> Times:
    """Run a command once."""
    started_s, before_s = time.perf_counter(), _children_cpu_s()
    subprocess.run(command, stdout=subprocess.DEVNULL, env=ENVIRONMENT, check=True)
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


def file_times_s(command: Sequence[str], headers: Sequence[Path]) -> Floats:
    """Return the time from each file's printed result to the next, which leaves out the start."""
    words = (*command, "analyse", "--json", "--jobs", "1", *headers)
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=ENVIRONMENT) as process:
        printed_s = [time.perf_counter() for _ in process.stdout or ()]
    assert (process.returncode, len(printed_s)) == (0, len(headers)), f"{command} failed"
    return np.diff(printed_s)


def biosppy_times_s(headers: Sequence[Path]) -> Floats:
    """Return the time to read each record and segment it, or NaN where BioSPPy fails."""
    times_s = np.full(len(headers), np.nan)
    for index, header in enumerate(headers):
        started_s = time.perf_counter()
        found = wfdb.rdrecord(str(header.with_suffix("")))
        with suppress(ValueError):
            pcg.ecg_based_segmentation(*np.nan_to_num(found.p_signal.T), found.fs)
            times_s[index] = time.perf_counter() - started_s
    return times_s


def per_second_s(rounds_s: Sequence[Floats], headers: Sequence[Path]) -> float:
    """Return the time for a second of signal, from each file's best round.

    A virtual machine slows by a third for seconds at a time, and hardly a whole round escapes that.
    """
    best_s = np.min(rounds_s, axis=0)
    done = np.isfinite(best_s)
    return float(best_s[done].sum() / np.array([*map(_duration_s, headers)])[done].sum())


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
    ours, earlier, peer = [], [], []
    for _ in range(ROUNDS):
        ours.append(file_times_s(PULMOBOX, headers))
        earlier += [file_times_s([release], headers)] if release else []
        with threadpool_limits(1):
            peer.append(biosppy_times_s(headers[::EVERY]))
    ours_s, peer_s = per_second_s(ours, headers[1:]), per_second_s(peer, headers[::EVERY])
    if release:
        print(f"{ours_s / per_second_s(earlier, headers[1:]):.2f} times as long as {release}")
    print(
        f"{len(headers)} files on one core: {1 / ours_s:.0f} times real time, and "
        f"{peer_s / ours_s:.1f} times as fast as BioSPPy's ecg_based_segmentation (target 20)"
    )
    (two,) = best(1, (*PULMOBOX, "analyse", "--json", "--jobs", "2", *headers))
    print(f"--jobs 2 kept {two.cpu_s / two.wall_s:.2f} cores busy; load {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
