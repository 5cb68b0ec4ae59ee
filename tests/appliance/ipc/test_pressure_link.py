from contextlib import closing

import numpy as np

from appliance.ipc import bus
from appliance.ipc.pressure_link import AirwayLink, resample
from appliance.safety.orders import Report
from tests.support.airway import Bench
from tests.support.device import wait_for

NAN = np.nan


def test_readings_are_joined_but_no_gap_is_invented():
    wanted_s = np.array([0.9, 1.05, 1.5, 2.05, 2.2, 2.5])
    found = resample([1.0, 1.1, 2.0, 2.1], [0, 1, 5, 6], wanted_s)
    np.testing.assert_allclose(found, [NAN, 0.5, NAN, 5.5, 6, NAN])


def test_reports_are_put_on_the_samples_times(tmp_path):
    state = Bench().state
    with (
        closing(bus.Sender(tmp_path, bus.AIRWAY_REPORTS)) as service,
        closing(AirwayLink(tmp_path)) as link,
    ):
        assert np.isnan(link.airway_mmhg(np.ones(1))).all()
        wait_for(lambda: service.send(Report(1, 0.0, state, [0.0], [0.0])) and link.report())
        for start_s in (7.0, 7.02, 7.04):
            times_s = [start_s, start_s + 0.01]
            service.send(Report(1, start_s, state, times_s, [100 * (t - 7) for t in times_s]))
        wait_for(lambda: link.report().sent_s == 7.04)
        wanted_s = 7.005 + 0.01 * np.arange(4)
        np.testing.assert_allclose(link.airway_mmhg(wanted_s), [0.5, 1.5, 2.5, 3.5])
