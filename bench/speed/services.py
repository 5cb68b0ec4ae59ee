"""The running device: each service's share of a core and its memory, and the wait for a result."""

import re
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil
import socketio

from tests.support.device import Demo, stream_client, wait_for

SESSION_S = 60
MB = 1e6


def services_of(demo: Demo) -> dict[str, list[psutil.Process]]:
    """Return the processes of each service; the web service has a master and a worker."""
    found = {
        name: [psutil.Process(s["pid"])] for name, s in demo.get("/health")["services"].items()
    }
    found["web"].append(psutil.Process(found["web"][0].ppid()))
    return found | {"demo itself": [psutil.Process(demo.process.pid)]}


def cpu_s(processes: list[psutil.Process]) -> float:
    """Return the processor time that they have used."""
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def pss_mb(processes: list[psutil.Process]) -> float:
    """Return their memory, with shared pages divided among those that share them."""
    return sum(process.memory_full_info().pss for process in processes) / MB


def alone_mb(processes: list[psutil.Process]) -> float:
    """Return their memory together, as on a device: other programs share none of their libraries.

    PSS would fall whenever something else on this computer had loaded numpy.
    """
    private, files = 0, Counter[tuple[str, str]]()
    for process in processes:
        for area in Path(f"/proc/{process.pid}/smaps").read_text().split("VmFlags:")[:-1]:
            size = {name: int(kb) for name, kb in re.findall(r"^(\w+): +(\d+) kB", area, re.M)}
            if place := re.search(r"^\w+-\w+ \S+ (\w+) \S+ \d+ +(/.*)", area, re.M):
                key = (place[1], place[2])
                files[key] = max(files[key], size["Rss"] - size["Anonymous"])
        rollup = Path(f"/proc/{process.pid}/smaps_rollup").read_text()
        private += int(rollup.split("Pss_Anon:")[1].split()[0])
    return (private + files.total()) * 1024 / MB


def watcher(demo: Demo) -> socketio.Client:
    """Return a connected client that takes every frame, as a tablet does."""
    client = stream_client()
    client.on("frame", lambda frame: None)
    client.connect(demo.url, transports=["websocket"], wait_timeout=20)
    return client


def main() -> None:
    """Measure during one session, with one client watching."""
    with tempfile.TemporaryDirectory() as folder, Demo(Path(folder), "--no-examples") as demo:
        services, client = services_of(demo), watcher(demo)
        before = {name: cpu_s(processes) for name, processes in services.items()}
        started_s = time.monotonic()
        path = f"/sessions/{demo.post('/sessions', {'duration_s': SESSION_S})['id']}"
        time.sleep(SESSION_S - 1)
        every = [process for processes in services.values() for process in processes]
        during_mb = alone_mb(every)
        shares = {
            name: 100 * (cpu_s(processes) - before[name]) / (time.monotonic() - started_s)
            for name, processes in services.items()
        }
        wait_for(lambda: demo.get("/state")["session"] is None, every_s=0.01)
        ended_s = time.monotonic()
        wait_for(lambda: demo.get(path)["result"], every_s=0.01)
        wait_s = time.monotonic() - ended_s
        memory = {name: pss_mb(processes) for name, processes in services.items()}
        after_mb = alone_mb(every)
        lost = demo.get("/health")["samples_lost"]
        client.disconnect()
    print("Service       % of a core   MB (PSS)   (acquire and pressure include their emulators)")
    for name in services:
        print(f"{name:13} {shares[name]:11.1f} {memory[name]:10.0f}")
    print(f"{'all':13} {sum(shares.values()):11.1f} {sum(memory.values()):10.0f}")
    print("Limits: the engine 5 % of a core, and web 10 %.")
    print(
        f"All of them, sharing with no other program: {during_mb:.0f} MB in the session, "
        f"and {after_mb:.0f} MB with its result (limit 380 MB)"
    )
    print(
        f"From the end of the session to its result: {100 * wait_s / SESSION_S:.2f} % (limit 2 %)"
    )
    print(f"Samples lost: {lost}")


if __name__ == "__main__":
    main()
