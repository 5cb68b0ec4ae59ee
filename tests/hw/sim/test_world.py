import msgspec
import pytest

from appliance.safety.settings import AirwaySettings
from hw.pneumatics import Outputs, Pneumatics
from hw.sim.knobs import Knobs
from hw.sim.lung import AirwayKnobs, Cue
from hw.sim.patient_knobs import PatientKnobs
from hw.sim.pins import SimulatedPins
from hw.sim.world import World

FULL = Outputs(pump_duty=1.0, vent_closed=True, heartbeat=True)


class Room:
    """Two views of one world, as two processes have."""

    def __init__(self, folder):
        self.now_s = 50.0
        self.driver, self.watcher = (World(folder, lambda: self.now_s) for _ in range(2))
        wiring = AirwaySettings()
        self.pneumatics = Pneumatics(SimulatedPins(self.driver, wiring, 15), wiring)

    def keep(self, duration_s, action, outputs=None, level_mmhg=0.0):
        circuits = []
        for _ in range(round(duration_s / 0.01)):
            self.driver.show(Cue(action, self.now_s, level_mmhg))
            if outputs:
                self.pneumatics.apply(outputs)
            self.now_s += 0.01
            circuit = self.watcher.circuit()
            circuits.append((circuit.airway_mmhg, circuit.breath))
        return zip(*circuits, strict=True)


@pytest.fixture
def room(tmp_path):
    return Room(tmp_path)


def test_knobs_are_shared_and_each_part_sees_its_own(room):
    assert room.watcher.knobs(PatientKnobs).split_ms != 55
    room.driver.turn({"split_ms": 55, "hose": "capped"})
    assert room.watcher.knobs(PatientKnobs).split_ms == 55
    assert room.watcher.knobs(AirwayKnobs).hose == "capped"


@pytest.mark.parametrize("bad", [{"hose": "knotted"}, {"leak_ml_s_mmhg": -1}, {"colour": 1}])
def test_one_bad_knob_changes_none(room, bad):
    with pytest.raises(msgspec.ValidationError):
        room.driver.turn({"split_ms": 55} | bad)
    assert room.watcher.knobs(Knobs) == Knobs()


def test_the_relief_valve_bounds_a_pump_at_full_speed(room):
    assert 16 < max(next(room.keep(3, "relax", FULL))) <= 16.5
    room.driver.turn({"relief_valve_works": False})
    assert max(next(room.keep(3, "relax", FULL))) > 35


@pytest.mark.parametrize("cut_off_works", [True, False])
def test_pins_outlive_their_driver_and_only_the_cut_off_vents(room, tmp_path, cut_off_works):
    room.driver.turn({"cut_off_works": cut_off_works})
    room.keep(2, "relax", FULL)
    room.now_s += 0.9
    circuit = World(tmp_path, lambda: room.now_s).circuit()
    assert (circuit.pump_duty, circuit.vent_pin) == (1, 1)
    assert (circuit.airway_mmhg < 2) == cut_off_works


def test_the_stop_switch_needs_no_software(room):
    room.keep(2, "relax", FULL)
    room.driver.turn({"stop_switch_pressed": True})
    assert next(room.keep(0.7, "relax", FULL))[-1] < 2
    assert room.pneumatics.stop_pressed()


def test_the_person_breathes_until_asked_to_hold_still(room):
    pressures, breaths = room.keep(9, "quiet")
    assert max(breaths) > 0.8 > -0.8 > min(breaths)
    assert 0.1 < max(pressures) < 0.5
    _, breaths = room.keep(3, "still")
    assert breaths[-1] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("level_mmhg", [-30, 40])
def test_the_person_follows_a_target_imperfectly(room, level_mmhg):
    pressures, _ = room.keep(8, "blow", Outputs(vent_closed=True, heartbeat=True), level_mmhg)
    errors = [abs(mmhg - level_mmhg) for mmhg in pressures[300:]]
    assert 0.3 < max(errors) < 2.5
