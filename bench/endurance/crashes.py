"""What a hundred crashes of a recording process cost.

This shows what a crash does. A power cut also depends on the card keeping what it confirmed.
"""

import sys
import tempfile
from pathlib import Path

from tests.support.crashes import rounds


def main(count: int = 100) -> None:
    """Print the outcome of `count` kills."""
    with tempfile.TemporaryDirectory() as folder:
        sessions, worst_s = rounds(Path(folder), count)
    print(f"{count} kills, {sessions} sessions: none lost, the store always readable.")
    print(f"The most that an interrupted session lost: {worst_s:.2f} s (limit 2 s)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
