"""The checks of the pressure sensor and the pneumatics. The controller runs the pump, not we."""

import time
from contextlib import closing
from statistics import fmean

from appliance.airway.loop import run_attended_self_test
from appliance.airway.startup import LedgerFile, open_airway
from appliance.base.errors import PulmoboxError, UnavailableError
from appliance.config.settings import Settings
from appliance.ipc import messages
from appliance.ipc.commands import EngineClient
from appliance.safety import admission
from appliance.safety.orders import AirwayReadings, Check, Fault
from appliance.safety.settings import AirwaySettings
from appliance.selftest.findings import Verdict
from appliance.selftest.handover import claim
from appliance.wiring import hardware
from hw.hsc import Hsc
from hw.ports import HardwareError
from hw.sim.lung import Cue

SENSOR, PNEUMATICS = "Pressure sensor", "Pneumatics"
READINGS, READ_EVERY_S = 100, 0.005
KEEP_ALIVE_S = 0.25

NOT_RUN = Verdict(
    PNEUMATICS,
    "skipped",
    "The pump and the vent have not been tested lately.",
    "Cap the hose; then test the airway on the page, or run “pulmobox selftest --hose-capped”.",
)


def through_engine(engine: EngineClient, *, hose_capped: bool) -> tuple[Verdict, ...]:
    """Return what the running controller knows, after a fresh test if the hose is capped."""
    status = engine.ask(messages.ReadState(), messages.State).airway
    if status.airway is None:
        advice = status.problem.message if status.problem else ""
        return (Verdict(SENSOR, "failed", "The pressure service is not answering.", advice),)
    sensor = _reported_sensor(status.airway, status.faults)
    if not hose_capped:
        return sensor, *_pneumatics(status.airway.checks, status.airway.self_test_valid_s > 0)
    try:
        engine.tell(messages.StartSelfTest(hose_capped=True))
    except PulmoboxError as error:
        return sensor, _refused(error.message)
    while (status := engine.ask(messages.ReadState(), messages.State).airway).testing:
        engine.tell(messages.KeepAlive())
        time.sleep(KEEP_ALIVE_S)
    if status.airway is None:
        return sensor, _refused("The pressure service stopped answering. Read its log.")
    return sensor, *_pneumatics(status.airway.checks, status.airway.self_test_valid_s > 0)


def directly(
    settings: Settings, airway: AirwaySettings, *, hose_capped: bool
) -> tuple[Verdict, ...]:
    """Return the same with the services stopped."""
    with claim(settings.run_dir, "airway"):  # a second reader would make the controller's stale
        sensor = _read_sensor(settings, airway)
    if not hose_capped or sensor.state == "failed":
        return sensor, NOT_RUN
    try:
        return sensor, *_pneumatics(run_self_test(settings), in_date=True)
    except (PulmoboxError, HardwareError) as error:
        return sensor, _refused(error.message)


def _reported_sensor(airway: AirwayReadings, faults: tuple[Fault, ...]) -> Verdict:
    for fault in faults:
        if fault.reason.startswith("sensor"):
            return Verdict(SENSOR, "failed", "It has raised an alarm.", fault.message)
    if airway.airway_mmhg is None:
        return Verdict(SENSOR, "failed", "It gives no reading.", "Check its cable.")
    return Verdict(SENSOR, "passed", f"It reads {airway.airway_mmhg:.1f} mmHg.")


def _read_sensor(settings: Settings, airway: AirwaySettings) -> Verdict:
    readings = []
    try:
        with closing(Hsc(hardware.sensor_spi(settings), airway.sensor_range_mbar)) as sensor:
            for _ in range(READINGS):
                readings.append(sensor.read())
                time.sleep(READ_EVERY_S)
    except HardwareError as error:
        return Verdict(SENSOR, "failed", "It could not be read.", error.message)
    advice = "Check its supply, its cable, and airway.spi_bus."
    if bad := [reading.health for reading in readings if reading.health != "fresh"]:
        detail = f"{len(bad)} of {READINGS} readings were {bad[0]}."
        return Verdict(SENSOR, "failed", detail, advice)
    values_mmhg = [reading.mmhg for reading in readings]
    return Verdict(SENSOR, "passed", f"It reads {fmean(values_mmhg):.1f} mmHg.")


def _pneumatics(checks: tuple[Check, ...], in_date: bool) -> tuple[Verdict, ...]:
    failed = [check for check in checks if check.state == "failed"]
    if not failed and not (in_date and checks and all(c.state == "passed" for c in checks)):
        return (NOT_RUN,)
    if failed:
        return (Verdict(PNEUMATICS, "failed", f"At “{failed[0].name}”.", failed[0].detail),)
    return (Verdict(PNEUMATICS, "passed", f"All {len(checks)} stages of the airway's test."),)


def _refused(message: str) -> Verdict:
    return Verdict(PNEUMATICS, "failed", "The test could not run.", message)


def run_self_test(settings: Settings) -> tuple[Check, ...]:
    """Test the airway with the services stopped. The operator must have confirmed the cap."""
    if settings.airway is None:
        raise UnavailableError("no_airway", "This device has no pump, so there is none to test.")
    show = hardware.parts(settings).cue_listener() or (lambda cue: None)
    with open_airway(settings, settings.airway) as loop:
        admission.check_idle(loop.controller.state(loop.now_s()))
        run_attended_self_test(loop, lambda: show(Cue("cap", time.monotonic())))
        LedgerFile(settings.run_dir).keep(loop.controller.ledger)
        return loop.controller.ledger.checks
