"""The pins of the pump, the vent, the heartbeat cut-off and the stop switch."""

from hw.pneumatics import Wiring
from hw.sim.lung import AirwayKnobs
from hw.sim.world import World

_RELIEF_MARGIN_MMHG = 1.5  # a builder sets the relief valve just above the pump's ceiling


class SimulatedPins:
    """Pins wired to the simulated circuit. Like a Pi's, they keep their level when let go."""

    def __init__(self, world: World, wiring: Wiring, ceiling_mmhg: float) -> None:
        self._world = world
        self._wiring = wiring
        self._relief_mmhg = ceiling_mmhg + _RELIEF_MARGIN_MMHG
        self._outputs: set[int] = set()

    def claim_output(self, pin: int, high: bool) -> None:
        """Start driving a pin."""
        self._outputs.add(pin)
        self.write(pin, high)

    def claim_input(self, pin: int) -> None:
        """Start reading a pin."""
        self._outputs.discard(pin)

    def write(self, pin: int, high: bool) -> None:
        """Drive a claimed output."""
        self.modulate(pin, float(high))

    def modulate(self, pin: int, duty: float) -> None:
        """Hold a claimed output high for this share of the time."""
        if pin not in self._outputs:
            raise RuntimeError(f"GPIO {pin} has not been set up as an output")
        circuit = self._world.circuit()
        circuit.relief_mmhg = self._relief_mmhg
        if pin == self._wiring.pump_pin:
            circuit.pump_duty = duty
        elif pin == self._wiring.vent_pin:
            circuit.vent_pin = duty
        elif pin == self._wiring.heartbeat_pin and duty != circuit.heartbeat_pin:
            circuit.heartbeat_pin = duty
            circuit.heartbeat_s = circuit.time_s
        self._world.publish(circuit)

    def read(self, pin: int) -> bool:
        """Return whether a pin is high. Only the stop switch pulls one up."""
        pressed = self._world.knobs(AirwayKnobs).stop_switch_pressed
        return pin == self._wiring.stop_pin and not pressed

    def close(self) -> None:
        """Release the pins."""
        self._outputs.clear()
