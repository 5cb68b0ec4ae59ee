"""Where the public recordings are."""

import os
from pathlib import Path


def folder() -> Path:
    """Return the folder of public recordings, or stop with how to name it."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    found = Path(os.environ.get("PULMOBOX_TEST_DATA", beside))
    if not found.is_dir():
        raise SystemExit(f"No recordings in {found}: set PULMOBOX_TEST_DATA to their folder.")
    return found
