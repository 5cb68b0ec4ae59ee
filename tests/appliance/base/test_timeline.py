import numpy as np

from appliance.base.stream import LOST, Block
from appliance.base.timeline import Timeline
from tests.support.stored import CHANNELS


def block(first_sample, at_s, run=1, channels=CHANNELS):
    codes = np.full((200, len(channels)), 7, np.int32)
    return Block(
        run, first_sample, round(at_s * 1e9), 4000.0, 4000.0, channels, codes.tobytes(), ()
    )


def placed(timeline, *blocks):
    return [chunk for each in blocks for chunk in timeline.place(each)]


def test_a_dropped_block_becomes_a_gap_and_shifts_nothing():
    timeline = Timeline(None)
    chunks = placed(timeline, block(5000, 10.0), block(5400, 10.1))
    assert [chunk.first_sample for chunk in chunks] == [0, 200, 400]
    assert (chunks[1].codes == LOST).all()
    assert timeline.samples_lost == 200


def test_the_gap_of_a_restarted_converter_is_timed_by_the_clock():
    timeline = Timeline(None)
    chunks = placed(timeline, block(5000, 10.0), block(0, 12.55, run=2))
    assert [len(chunk.codes) for chunk in chunks] == [200, 4000, 4000, 2000, 200]
    assert (chunks[-1].first_sample, timeline.samples_lost) == (10_200, 10_000)


def test_a_long_silence_or_other_channels_start_a_new_stream():
    blocks = block(0, 0.0), block(0, 99.0, run=2), block(200, 99.05, run=2, channels=CHANNELS[:1])
    assert [chunk.fresh for chunk in placed(Timeline(None), *blocks)] == [True, True, True]


def test_the_airway_pressure_lands_on_the_samples_own_times():
    def ramp_mmhg(times_s):
        return np.where(times_s < 1.0399, 100 * (times_s - 1), np.nan)

    (chunk,) = placed(Timeline(ramp_mmhg), block(0, 1.0))
    np.testing.assert_allclose(chunk.values("PAW")[:160], np.arange(160) / 40, atol=1e-3)
    assert np.isnan(chunk.values("PAW")[160:]).all()
