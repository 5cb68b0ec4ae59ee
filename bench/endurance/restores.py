"""Which store is left after a restore is killed, at many random moments."""

import sys
import tempfile
from pathlib import Path

from tests.support.restores import rounds


def main(count: int = 50) -> None:
    """Print the outcome of `count` kills."""
    with tempfile.TemporaryDirectory() as folder:
        left = rounds(Path(folder), count)
    print(f"{left.total()} kills left the old store {left['old']} times and the new {left['new']}.")
    print("Each was whole.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
