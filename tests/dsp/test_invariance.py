"""The same heart gives the same split, whatever happened to the signals on their way."""

from functools import cache

import numpy as np
import pytest
from scipy import signal as filters

from dsp import Signal, analyse
from tests.support.hearts import ECG, PULMONARY, marks, reasons, signals, times_of


@pytest.fixture
def recording():
    return signals()


def split_ms(recording):
    result = analyse(recording)
    assert result.status == "ok", result.message
    return result.split.si_ms


@pytest.mark.parametrize("name", [ECG, PULMONARY])
@pytest.mark.parametrize("factor", [-1, 1e-3, 1e3])
def test_polarity_and_scale(recording, name, factor):
    changed = recording | {name: Signal(factor * recording[name].samples, 2000)}
    assert split_ms(changed) == pytest.approx(split_ms(recording), abs=0.1)


@pytest.mark.parametrize("rate_hz", [1000, 4000, 8000, 44_100])
def test_sample_rate(recording, rate_hz):
    changed = {
        name: Signal(filters.resample_poly(one.samples, rate_hz, 2000, padtype="line"), rate_hz)
        for name, one in recording.items()
    }
    assert split_ms(changed) == pytest.approx(split_ms(recording), abs=1)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_is_found_without_being_told(recording, mains_hz):
    clean_ms = split_ms(recording)
    for one in recording.values():
        phase = 2 * np.pi * (mains_hz + 0.08) * times_of(one)
        one.samples[:] += 3 * one.samples.std() * (np.sin(phase) + 0.3 * np.sin(3 * phase))
    result = analyse(recording)
    assert result.split.si_ms == pytest.approx(clean_ms, abs=2)
    assert any(f"{mains_hz} Hz" in note.message for note in result.warnings)


def test_tall_t_waves(recording):
    before, ecg = analyse(recording), recording[ECG]
    height = np.ptp(ecg.between(5, 7).samples)
    for r_s in marks(before, "r_s"):
        ecg.samples[:] += 1.3 * height * np.exp(-0.5 * ((times_of(ecg) - r_s - 0.26) / 0.04) ** 2)
    after = analyse(recording)
    assert after.split.si_ms == pytest.approx(before.split.si_ms, abs=2)
    assert after.heart_rate_bpm == pytest.approx(before.heart_rate_bpm, abs=1)


def test_a_flat_start_holds_no_beats(recording):
    late = {name: Signal(np.pad(one.samples, (90_000, 0)), 2000) for name, one in recording.items()}
    result, before = analyse(late), analyse(recording)
    assert result.split.si_ms == pytest.approx(before.split.si_ms, abs=2)
    assert result.heart_rate_bpm == pytest.approx(before.heart_rate_bpm, abs=1)
    assert marks(result, "s2_s").min() > 45


@pytest.mark.parametrize("gain", [1, 8])
def test_a_clipped_stretch_is_dropped_with_advice(recording, gain):
    clean_ms, stretch = split_ms(recording), recording[PULMONARY].between(8, 13).samples
    rail = 0.15 * np.abs(stretch).max()
    noise = np.random.default_rng(0).normal(0, 5e-4 * rail, stretch.size)
    stretch[:] = gain * (stretch.clip(-rail, rail) + noise)
    result = analyse(recording)
    assert result.split.si_ms == pytest.approx(clean_ms, abs=2)
    assert {beat.rejected for beat in result.beats if 8 < (beat.s2_s or 0) < 13} == {"clipped"}
    assert any("gain" in note.message for note in result.warnings)


@pytest.mark.parametrize("names", [(ECG,), (PULMONARY,), (ECG, PULMONARY)])
def test_nothing_is_measured_in_a_long_gap(recording, names):
    before = analyse(recording)
    for name in names:
        recording[name].between(8, 14).samples[:] = np.nan
    after = analyse(recording)
    assert after.split.si_ms == pytest.approx(before.split.si_ms, abs=2)
    assert after.heart_rate_bpm == pytest.approx(before.heart_rate_bpm, abs=2)
    hidden_s = marks(after, "s2_s" if PULMONARY in names else "r_s")
    assert not ((hidden_s > 8.05) & (hidden_s < 13.95)).any()


@pytest.mark.parametrize(("lost", "rejected"), [(2, None), (3, "gap")])
def test_a_gap_is_bridged_up_to_one_millisecond(lost, rejected):
    recording = signals()
    at = round(analyse(recording).beats[10].a2_s * 2000)
    recording[PULMONARY].samples[at : at + lost] = np.nan
    assert analyse(recording).beats[10].rejected == rejected


@pytest.mark.parametrize("ruin", ["flat", "noise", "hum", "lost"])
def test_a_dead_ecg_leaves_the_sounds(recording, ruin):
    before, t_s = analyse(recording), times_of(recording[ECG])
    recording[ECG].samples[:] = {
        "flat": 0.0,
        "noise": np.random.default_rng(0).normal(size=t_s.size),
        "hum": np.sin(2 * np.pi * 50 * t_s),
        "lost": np.nan,
    }[ruin]
    after = analyse(recording)
    assert (after.timing, after.ecg.usable) == ("sound", False)
    assert after.ecg.reason in reasons(after.warnings)
    assert after.split.si_ms == pytest.approx(before.split.si_ms, abs=2)
    assert after.heart_rate_bpm == pytest.approx(before.heart_rate_bpm, abs=1)


@cache
def device_split_ms():
    return split_ms(signals(rate_hz=4000))


@pytest.mark.parametrize("clock", [1, 0.98, 1.02])
def test_one_percent_of_frames_lost_and_a_wrong_clock(clock):
    recording = signals(rate_hz=4000)
    count = round(clock * recording[ECG].samples.size)
    lost = np.random.default_rng(0).random(count) < 0.01
    spoilt = {
        name: Signal(np.where(lost, np.nan, filters.resample(one.samples, count)), 4000 * clock)
        for name, one in recording.items()
    }
    assert split_ms(spoilt) == pytest.approx(device_split_ms(), abs=0.5)
