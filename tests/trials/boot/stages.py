#!/usr/bin/env -S PYTHONPATH=/trial/new OPENBLAS_NUM_THREADS=1 /trial/python/bin/python -u
"""The boot trial's steps, inside the machine. Each stage is one boot, named on the command line.

They follow "Commissioning" in docs/building.md. Times are the machine's own.
"""

import contextlib
import json
import os
import re
import signal
import sys
import time
import traceback
import urllib.error
from pathlib import Path

import appliance_under_trial as pi
import numpy as np
from appliance_under_trial import call, fetch, run, say, wait_for
from parts import RATE_HZ, SPLIT_MS

NOTES = Path("/var/tmp/trial.json")  # what one boot leaves for the next
GAPS = Path("/dev/virtual-pi-gaps")
COUNTS = re.compile(r"in (\w+)\. Lost (\d+) of (\d+) frames by ([\d.]+) s from boot")
EDGE_FRAMES = 2  # each end of a span can be placed to within one frame
MEMORY_LIMIT_MB = 380
LOST_LIMIT = 0.001
STATUS_EVERY_S = 5  # how often the acquire service publishes its count
MEASURE_S, HOLD_S, HOLD_MMHG, BEFORE_THE_CUT_S, COUNT_S = 20, 5, 10, 6, 20
DOWNLOADS = {"bdf": b"\xffBIOSEMI", "wav": b"RIFF", "pdf": b"%PDF"}


def notes():
    return json.loads(NOTES.read_text()) if NOTES.exists() else {}


def note(**facts):
    facts = notes() | facts
    with NOTES.open("w") as file:
        json.dump(facts, file)
        file.flush()
        os.fsync(file.fileno())


def install():
    assert "sudo reboot" in pi.install("new")
    assert not list(Path("/dev").glob("spidev*"))
    say("Installed, with no SPI bus yet. It asks for a restart")


def install_again():
    pi.add_airway()
    said = pi.install("new")
    assert "sudo reboot" in said
    say("Added [airway], and installed again before the restart")
    note(said=said)  # its first-login code replaces the earlier one


def come_up():
    pi.await_services()
    assert sorted(path.name for path in Path("/dev").glob("spidev*")) == ["spidev0.0", "spidev1.0"]
    assert Path("/sys/class/watchdog/watchdog0/timeout").read_text() == "14\n"
    say(f"After the restart both buses are there. {pi.unit('acquire', 'StatusText')}")
    pi.log_in_first(notes()["said"])
    assert not pi.await_health("self_test_due")["simulated"]


def download():
    for kind, start in DOWNLOADS.items():
        assert fetch(f"/sessions/{notes()['measured']}/export?format={kind}").startswith(start)
    say(f"Downloaded {', '.join(DOWNLOADS)}")
    for service in pi.SERVICES:
        assert pi.unit(service, "NRestarts") == "0", f"{service} was restarted"


def self_test():
    pi.world.turn({"hose": "capped"})
    said = run("pulmobox", "selftest", "--hose-capped")
    for line in said.splitlines():
        say(f"  {line}")
    assert all(line.startswith("pass") for line in said.splitlines())
    pi.world.turn({"hose": "on_person"})


def result_of(session):
    return wait_for("a result", lambda: call(f"/sessions/{session}")["result"], 120, 1)


def measure():
    pi.await_health()
    session = call("/sessions", {"protocol": "measure", "duration_s": MEASURE_S})["id"]
    note(measured=session)
    time.sleep(MEASURE_S)
    split_ms = result_of(session)["split"]["si_ms"]
    say(f"Logged in and measured a split of {split_ms:.1f} ms; the truth is {SPLIT_MS}")
    assert abs(split_ms - SPLIT_MS) < 3


def hold():
    pi.await_health()
    order = {"protocol": "hold", "drive": "pump", "level_mmhg": HOLD_MMHG, "duration_s": HOLD_S}
    session = call("/sessions", order | {"checklist_confirmed": True})["id"]
    readings_mmhg = []
    with contextlib.suppress(urllib.error.HTTPError):  # it is refused once the session has ended
        while True:
            call(f"/sessions/{session}/keepalive", {})
            readings_mmhg.append(pi.manometer_mmhg())
            time.sleep(0.25)
    held = [mmhg for mmhg in readings_mmhg if abs(mmhg - HOLD_MMHG) < 1]
    ended = call(f"/sessions/{session}")
    say(f"Held {HOLD_MMHG} mmHg: the manometer peaked at {max(readings_mmhg):.1f}")
    assert ended["state"] in ("running", "done"), ended["cause"]
    assert len(held) >= HOLD_S, readings_mmhg
    assert max(readings_mmhg) < HOLD_MMHG + 2
    assert pi.pins_are_low()
    result_of(session)


def check_memory():
    used_mb = {service: pi.memory_mb(service, "Pss") for service in pi.SERVICES}
    each = ", ".join(f"{service} {mb:.0f}" for service, mb in used_mb.items())
    say(f"The services use {sum(used_mb.values()):.0f} MB: {each}")
    assert sum(used_mb.values()) <= MEMORY_LIMIT_MB, f"The limit is {MEMORY_LIMIT_MB} MB"
    for service in ("acquire", "pressure"):
        assert pi.memory_mb(service, "Locked") > 0.9 * used_mb[service], (
            f"{service} can be paged out"
        )


def interrupt_the_pump():
    """Stop the airway's test in each way while it holds pressure against the cap."""
    pi.world.turn({"hose": "capped"})
    for name, interrupt, pins_within_s in (
        ("Stop switch", lambda _: pi.set_stop_switch(pressed=True), 0.1),
        ("Pressure service frozen", lambda pid: os.kill(pid, signal.SIGSTOP), 3),  # its watchdog
        ("Pressure service killed", lambda pid: os.kill(pid, signal.SIGKILL), 0.3),
    ):
        pid = int(pi.unit("pressure", "MainPID"))
        wait_for("the airway's test starting", start_airway_test, 30, 1)
        wait_for("pressure", pressurised, 10, 0.05)
        with pi.ahead_of_the_services():
            began_s = time.monotonic()
            interrupt(pid)
            wait_for("the hose emptying", lambda: pi.manometer_mmhg() < 1, 0.3, 0.01)
            empty_s = time.monotonic() - began_s
            wait_for("low pins", pi.pins_are_low, pins_within_s, 0.01)
            low_s = time.monotonic() - began_s
        say(f"{name}: hose empty within {empty_s:.2f} s, pins low within {low_s:.2f} s")
        pi.set_stop_switch(pressed=False)
        time.sleep(1)
        pi.await_services("pressure")
        assert pi.pins_are_low(), "It resumed by itself"
    pi.world.turn({"hose": "on_person"})


def start_airway_test():
    with contextlib.suppress(urllib.error.HTTPError):
        call("/airway/reset", {})
        call("/airway/self-test", {"hose_capped": True})
        return True


def pressurised():
    call("/airway/self-test/keepalive", {})
    return pi.manometer_mmhg() > 3 and not pi.pins_are_low()


def cut_the_power():
    session = call("/sessions", {"protocol": "measure", "duration_s": 60})["id"]
    note(cut=session)
    time.sleep(BEFORE_THE_CUT_S)
    say(f"The power is cut {BEFORE_THE_CUT_S} s into a recording")
    time.sleep(3600)


def recover():
    cut, measured = notes()["cut"], notes()["measured"]
    pi.await_services()
    assert pi.pins_are_low()
    pi.log_in()
    pi.await_health("self_test_due")
    session = call(f"/sessions/{cut}")
    say(f"The recording is {session['state']}, with {session['recorded_s']:.1f} s kept")
    assert session["state"] == "interrupted"
    assert session["recorded_s"] >= BEFORE_THE_CUT_S - 2
    assert fetch(f"/sessions/{cut}/export?format=bdf").startswith(DOWNLOADS["bdf"])
    assert abs(result_of(measured)["split"]["si_ms"] - SPLIT_MS) < 3
    assert run("journalctl", "--boot=-1", "--unit=pulmobox-pressure", "--quiet")
    say("The earlier session is whole, and the journal of the last boot is kept")


def frames():
    """Count lost frames at 4 ns an instruction, on a core that the engine and the page share."""
    pi.await_services("acquire", "pressure")
    # With the pressure loop and the airway's emulator too, real-time work fills the one core.
    run("systemctl", "stop", "pulmobox-pressure", "parts@airway")
    busy = count_lost("with the engine and the page keeping the core busy")
    run("systemctl", "kill", "--signal=KILL", "pulmobox-engine", "pulmobox-web", check=False)
    run("systemctl", "stop", "pulmobox-engine", "pulmobox-web")
    idle = count_lost("with those two stopped")
    # The fallback is only reported. It has the core to itself, as it would on a Pi.
    Path("/opt/pulmobox/current/lib/pulmobox-read-loop.so").unlink()
    run("systemctl", "restart", "pulmobox-acquire")
    count_lost("alone")
    assert max(busy, idle) <= LOST_LIMIT, (
        f"Lost {busy:.3%} of the frames on the busy core and {idle:.3%} on the idle one; "
        f"the limit is {LOST_LIMIT:.1%}"
    )


def count_lost(when):
    """Return the share of frames lost. Acquire must own up to all that the kernel saw go unread."""

    def counts(after):
        found = COUNTS.search(pi.unit("acquire", "StatusText"))
        enough = found and int(found[3]) >= after
        return enough and (found[1], int(found[2]), int(found[3]), float(found[4]))

    # Starting a process holds the one core for longer than a frame, so the trial keeps still, also
    # in the seconds that the first count already covers.
    time.sleep(STATUS_EVERY_S + 1)
    _, lost_before, before, from_s = wait_for("a count of frames", lambda: counts(0), 120, 2)
    time.sleep(COUNT_S + STATUS_EVERY_S)
    enough = before + RATE_HZ * COUNT_S
    loop, lost, total, until_s = wait_for("more frames", lambda: counts(enough), 60, 2)
    lost, total, gaps = lost - lost_before, total - before, gaps_between(from_s, until_s)
    unread = round(gaps.sum())
    say(f"In {loop}, {when}: lost {lost} of {total}, {lost / total:.3%}")
    say(f"  {unread} went unread, at most {gaps.max():.0f} in a row")
    made = round((until_s - from_s) * RATE_HZ)
    assert abs(total - made) <= EDGE_FRAMES, (
        f"Acquire numbered {total} frames while the chip made {made}, so later samples are shifted"
    )
    # It may count more, since it also drops a frame that was read too late to be placed.
    assert lost >= unread - EDGE_FRAMES, (
        f"{unread} frames went unread, and over the same frames acquire counted only {lost}"
    )
    return lost / total


def gaps_between(from_s, until_s):
    """Return the length of each run of conversions in a span that the kernel saw go unread."""
    end_ns, length = np.frombuffer(GAPS.read_bytes(), "=u8").reshape(-1, 2).T.astype(float)
    ends = end_ns / 1e9 * RATE_HZ  # in frames from boot
    inside = np.minimum(ends, until_s * RATE_HZ) - np.maximum(ends - length, from_s * RATE_HZ)
    return inside.clip(0)


def install_old():
    pi.log_in_first(pi.install("old"))
    note(old=pi.current_release(), subject=call("/subjects", {"code": "before-upgrade"})["id"])
    say(f"Installed {pi.current_release()}, and stored a subject")


def upgrade():
    """Add a pump while upgrading, so that its bus is missing for both releases."""
    pi.add_airway()
    said = pi.install("new")
    assert "sudo reboot" in said, "The installer did not ask for the restart that the bus needs"
    assert "SHA-256 fingerprint" in said, "The installer did not show how to trust the device"
    assert pi.current_release() != notes()["old"], "The old release still runs"
    find_the_data("Upgraded")


def refuse_to_roll_back():
    """The release before cannot read the upgraded store."""
    upgraded = pi.current_release()
    said = run("sh", "-c", "/trial/new/setup.sh install --rollback 2>&1", check=False)
    assert "nothing was changed" in said, f"The rollback was not refused: {said}"
    assert pi.current_release() == upgraded, "A refused rollback changed the release"
    find_the_data("Refused to roll back")


def find_the_data(after):
    pi.log_in()
    code = call(f"/subjects/{notes()['subject']}")["code"]
    assert code == "before-upgrade", f"The stored subject is now {code!r}"
    say(f"{after}: {pi.current_release()} serves the data over {pi.scheme()}")


def log_in():
    pi.log_in()


def power_off():
    say("Passed")
    run("systemctl", "poweroff")


STAGES = {
    "install": (install, install_again, power_off),
    "commission": (
        *(come_up, self_test, measure, hold, check_memory, download),
        *(interrupt_the_pump, cut_the_power),
    ),
    "recover": (recover, power_off),
    "frames": (frames, power_off),
    "upgrade": (install_old, upgrade, refuse_to_roll_back, power_off),
}

if __name__ == "__main__":
    stage = re.search(r"\btrial=(\w+)", Path("/proc/cmdline").read_text())[1]
    try:
        for step in [globals()[name] for name in sys.argv[1:]] or STAGES[stage]:
            print(f"Step {step.__name__}, {time.monotonic():.0f} s from boot")
            step()
    except Exception as error:
        traceback.print_exc()
        print(run("journalctl", "--boot", "--lines=80", "--unit=pulmobox-*", "--unit=parts@*"))
        with contextlib.suppress(OSError):
            print(call("/health"))
        line = traceback.extract_tb(error.__traceback__)[-1].line
        say(f"Failed in {step.__name__}, at `{line}`: {error!r}")
        raise SystemExit(1) from error
