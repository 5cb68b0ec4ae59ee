"""The whole self-test, with the services running or stopped."""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial

from appliance.base.errors import ConflictError, UnavailableError
from appliance.config.settings import Settings
from appliance.ipc import messages
from appliance.ipc.commands import EngineClient
from appliance.selftest import airway, converter
from appliance.selftest.findings import SelfTest, Verdict
from appliance.selftest.front_end import examine_front_end
from appliance.selftest.handover import Mailbox, claim
from appliance.wiring import hardware
from hw.ports import HardwareError

REAL_TIME_PRIORITY = 45  # as in the acquire service's unit
# Filling fresh memory loads the kernel and the caches too. The alarm ends an orphan.
CHURN = "import signal\nsignal.alarm(60)\nwhile True: b'x' * 8_000_000"


def through_services(settings: Settings, engine: EngineClient, *, hose_capped: bool) -> SelfTest:
    """Have the running services test their hardware. The pump runs only if the hose is capped."""
    with claim(settings.run_dir, "self-test"):
        state = engine.ask(messages.ReadState(), messages.State)
        if state.session or state.airway.testing:
            message = "A session or a test of the airway is running. Let it end first."
            raise ConflictError("session_running", message)
        verdicts = airway.through_engine(engine, hose_capped=hose_capped) if settings.airway else ()
        examine = Mailbox(settings.run_dir).ask
        return _report(settings, _idle_then_loaded(settings, examine) + verdicts)


def anywhere(settings: Settings, *, hose_capped: bool) -> SelfTest:
    """Test the hardware from this process if no service holds it."""
    try:
        with ExitStack() as held:
            try:
                held.enter_context(claim(settings.run_dir, "converter"))
            except ConflictError:
                engine = EngineClient(settings.run_dir)
                return through_services(settings, engine, hose_capped=hose_capped)
            verdicts = _examine_here(settings)
            if settings.airway:
                verdicts += airway.directly(settings, settings.airway, hose_capped=hose_capped)
            return _report(settings, verdicts)
    except PermissionError as error:
        message = f"Cannot write in {settings.run_dir}. Run this with sudo."
        raise UnavailableError("not_writable", message) from error


def _examine_here(settings: Settings) -> tuple[Verdict, ...]:
    """Read the converter as the acquire service would."""
    try:
        with hardware.front_end(settings) as front_end, ExitStack() as afterwards:
            if hardware.parts(settings).real_time:
                with suppress(PermissionError):
                    policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK  # the load must not inherit it
                    os.sched_setscheduler(0, policy, os.sched_param(REAL_TIME_PRIORITY))
                    normal = (os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))
                    afterwards.callback(os.sched_setscheduler, 0, *normal)
            gc.disable()
            afterwards.callback(gc.enable)
            examine = partial(examine_front_end, front_end, lambda: None)
            return _idle_then_loaded(settings, examine)
    except HardwareError as error:
        return (converter.unreachable(error.message),)


def _idle_then_loaded(
    settings: Settings, examine: Callable[..., tuple[Verdict, ...]]
) -> tuple[Verdict, ...]:
    verdicts = examine(under_load=False)
    if verdicts[-1].name == converter.UNREACHABLE or settings.microphone:
        return verdicts
    with busy_cores() if hardware.parts(settings).real_time else nullcontext():
        return verdicts + examine(under_load=True)


def _report(settings: Settings, verdicts: tuple[Verdict, ...]) -> SelfTest:
    passed = all(verdict.state != "failed" for verdict in verdicts)
    return SelfTest(passed=passed, simulated=settings.simulated, checks=verdicts)


@contextmanager
def busy_cores() -> Iterator[None]:
    """Keep every core busy until the block ends, as an analysis and an export together might."""
    with ExitStack() as stack:
        for _ in range(os.cpu_count() or 1):
            process = stack.enter_context(subprocess.Popen([sys.executable, "-IS", "-c", CHURN]))
            stack.callback(process.kill)
        yield
