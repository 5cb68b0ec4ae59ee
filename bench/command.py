"""How quickly the command starts, beside importing its libraries, and what `--jobs 2` gains."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from bench import data

PULMOBOX = (sys.executable, "-m", "appliance")
ROUNDS = 5


class Times(NamedTuple):
    """One command's time on the clock and on the processors."""

    wall_s: float
    cpu_s: float


def timed(*command: str | Path) -> Times:
    """Run a command once. The libraries get one thread, as Pulmobox gives them."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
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


def main() -> None:
    """Print each time beside its peer's."""
    folder = data.folder() / "cinc2016" / "training-a"
    for words, libraries, limit in (
        (("--help",), "numpy, scipy.signal", 1),
        (("analyse", folder / "a0019.hea"), "numba, scipy.signal, wfdb", 2),
    ):
        ours, peer = best(
            ROUNDS, (*PULMOBOX, *words), (sys.executable, "-c", f"import {libraries}")
        )
        print(
            f"pulmobox {words[0]}: {ours.cpu_s:.2f} s of processor time, "
            f"{ours.cpu_s / peer.cpu_s:.2f} times importing {libraries} (limit {limit})"
        )
    one, two = best(2, *((*PULMOBOX, "analyse", "--json", "--jobs", n, folder) for n in "12"))
    print(
        f"{folder.name}: {one.wall_s:.1f} s with --jobs 1 and {two.wall_s:.1f} s with --jobs 2, "
        f"{one.wall_s / two.wall_s:.2f} times as fast (target 1.7, on two idle cores)"
    )
    print(f"Processor time: {one.cpu_s:.1f} s and {two.cpu_s:.1f} s; load {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
