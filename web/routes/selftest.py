"""The hardware's self-test."""

from appliance.selftest.findings import SelfTest
from appliance.selftest.run import through_services
from web.api import Routes
from web.device import Device

routes = Routes("Device")


@routes.post("/selftest")
def test_hardware(device: Device) -> SelfTest:
    """Test the converter and the pressure sensor.

    It takes about ten seconds, during which there are no samples. It never runs the pump: for
    the pneumatics it reports the airway's own latest test.
    """
    return through_services(device.settings, device.engine, hose_capped=False)
