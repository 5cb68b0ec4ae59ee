"""`sudo ./setup.sh install`."""

import argparse
import fcntl
import os
import re
import signal
import sys
from pathlib import Path

from appliance.install import actions
from appliance.install.checks import lacks_root
from appliance.install.host import Host, InstallError

SOURCE = Path(__file__).absolute().parents[2]
LOCK = Path("/run/pulmobox-install.lock")


def parser() -> argparse.ArgumentParser:
    """Return the installer's options."""
    options = argparse.ArgumentParser(
        prog="sudo ./setup.sh install",
        description="Make this Raspberry Pi an appliance, or upgrade it to this checkout.",
        allow_abbrev=False,
    )
    options.add_argument("--dry-run", action="store_true", help="show the changes, and make none")
    options.add_argument(
        "--hotspot",
        metavar="COUNTRY",
        type=_country,
        help="also make a Wi-Fi network; COUNTRY is a code such as GB",
    )
    options.add_argument(
        "--simulated", action="store_true", help="use the virtual patient, on any Debian machine"
    )
    instead = options.add_mutually_exclusive_group()
    instead.add_argument("--rollback", action="store_true", help="return to the release before")
    instead.add_argument("--uninstall", action="store_true", help="remove all but the data")
    return options


def main(words: list[str], host: Host | None = None) -> None:
    """Do what the options ask, or exit with the reason why not."""
    chosen = parser().parse_args(words)
    host = host or Host(dry_run=chosen.dry_run)
    try:
        if lacks_root(host):
            raise InstallError("This changes the system. Run it with sudo.")
        with open(os.devnull if host.dry_run else host.at(LOCK), "w") as lock:  # noqa: PTH123
            if not host.dry_run:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if chosen.rollback:
                actions.roll_back(host)
            elif chosen.uninstall:
                actions.uninstall(host)
            else:
                actions.install(host, SOURCE, simulated=chosen.simulated, country=chosen.hotspot)
    except BlockingIOError:
        sys.exit("Error: Another installer is running. Let it finish.")
    except (InstallError, OSError) as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted. It is safe to run this again.")


def _country(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", text):
        raise argparse.ArgumentTypeError("give a country's two letters, such as GB or US")
    return text.upper()


if __name__ == "__main__":
    os.umask(0o022)  # the services' user must be able to read what root installs
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # a dropped login must not strand an upgrade
    main(sys.argv[1:])
