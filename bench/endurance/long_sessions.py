"""An hour's session: whether its export gives the same result, and the memory that it takes."""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from appliance.sessions.analysis import analyse_session
from appliance.storage.store import Store
from tests.support.long_sessions import both_results, store_long


def _peak_mb(folder: Path, session_id: int) -> float:
    """Analyse a session in a process of its own, and return the most memory that it held."""
    command = [sys.executable, "-m", __spec__.name, "analyse", folder, str(session_id)]
    with subprocess.Popen(command) as process:
        return os.wait4(process.pid, 0)[2].ru_maxrss / 1e3


def main() -> None:
    """Print the memory of 3 and of 60 minutes at 4 kSPS, and compare the hour with its export."""
    with TemporaryDirectory() as name, closing(Store(name)) as store:
        for minutes in (3, 60):
            session_id = store_long(store, minutes, 4000.0)
            print(f"{minutes} min: {_peak_mb(Path(name), session_id):.0f} MB")
        stored, again = both_results(store, session_id, Path(name))
    different = [field for field in stored if stored[field] != again[field]]
    print(
        f"{stored['good_beats']} good beats; split by phase:",
        *(p["si_ms"] for p in stored["phases"]),
    )
    print(f"The export differs in: {', '.join(different)}" if different else "The export agrees.")
    sys.exit(bool(different))


if __name__ == "__main__":
    if sys.argv[1:2] == ["analyse"]:
        analyse_session(Store(sys.argv[2]), int(sys.argv[3]))
    else:
        main()
