import numpy as np
import pytest
import soundfile
from scipy import signal

from dsp.pipeline.analysis import analyse
from dsp.results.murmur import Murmur
from dsp.signal import Signal
from dsp.sounds import cycles as table
from dsp.sounds.conditioning import condition
from dsp.sounds.locate import locate
from dsp.sounds.murmur import BANDS, STEPS, conclude_murmur, measure_profiles
from dsp.sounds.murmur_sites import combine_sites
from tests.support.hearts import APEX, PULMONARY, signals, true_times

SHORT = {"duration_s": 10, "split_ms": 30}


def samples_of(channel=PULMONARY, **knobs):
    return signals(channel, **SHORT | knobs)[channel].samples


def profiles_of(samples, rate_hz=2000):
    sound = condition(Signal(samples, rate_hz))
    beats = locate(sound, table.from_ecg(None)).cycles
    return measure_profiles(sound, beats["s1_s"], beats["s2_s"], beats["s1_s"] + beats["rr_s"])


def murmur_of(samples, rate_hz=2000):
    return conclude_murmur(profiles_of(samples, rate_hz))


@pytest.mark.parametrize(
    ("knobs", "timing", "shape", "runs_into_s2"),
    [
        ({"preset": "systolic_murmur"}, "systolic", "mid_systolic", False),
        ({"systolic_murmur": "holosystolic"}, "systolic", "holosystolic", True),
        ({"systolic_murmur": "late"}, "systolic", "late_systolic", True),
        ({"diastolic_murmur": "early"}, "diastolic", None, False),
        ({"preset": "mitral_stenosis"}, "diastolic", None, False),
        (
            {"systolic_murmur": "ejection", "diastolic_murmur": "early"},
            "systolic_and_diastolic",
            "mid_systolic",
            False,
        ),
    ],
    ids=str,
)
def test_a_murmur_is_found_and_timed(knobs, timing, shape, runs_into_s2):
    found = murmur_of(samples_of(**knobs))
    assert (found.present, found.timing, found.shape) == (True, timing, shape)
    assert found.runs_into_s2 == runs_into_s2


@pytest.mark.parametrize(
    "knobs",
    [
        {},
        {"snr_db": 60},
        {"snr_db": 8},
        {"heart_rate_bpm": 160},
        {"split_ms": 70, "p2_gain": 1.5},
        *({"extra_sound": name} for name in ("s3", "s4", "click", "opening_snap")),
    ],
    ids=str,
)
def test_noise_and_extra_sounds_are_no_murmur(knobs):
    for channel in (PULMONARY, APEX):
        found = murmur_of(samples_of(channel, **knobs))
        assert found == Murmur(present=False, score=found.score, beats=found.beats)


@pytest.mark.parametrize("heart_rate_bpm", [60, 75])
@pytest.mark.parametrize(
    ("knobs", "timing"),
    [
        ({"diastolic_murmur": "rumble"}, "diastolic"),
        ({"systolic_murmur": "ejection", "extra_sound": "s4", "s1_gain": 0.3}, "systolic"),
        ({"systolic_murmur": "holosystolic", "extra_sound": "s3", "s1_gain": 0.3}, "systolic"),
    ],
    ids=str,
)
def test_a_loud_rumble_is_not_taken_for_systole_nor_the_reverse(knobs, timing, heart_rate_bpm):
    samples = samples_of(APEX, murmur_gain=2, heart_rate_bpm=heart_rate_bpm, **knobs)
    assert murmur_of(samples).timing == timing


def test_the_level_follows_the_murmurs_size():
    soft, loud = (
        murmur_of(samples_of(systolic_murmur="ejection", murmur_gain=g)) for g in (0.5, 2)
    )
    assert (soft.loudness, loud.loudness) == ("soft", "loud")
    assert loud.level_db - soft.level_db == pytest.approx(12, abs=3)


def test_a_loud_murmur_does_not_pull_s2_into_itself():
    knobs = {"systolic_murmur": "holosystolic", "murmur_gain": 3}
    beats = locate(condition(Signal(samples_of(APEX, **knobs), 2000)), table.from_ecg(None)).cycles
    errors_s = beats["s2_s"][:, None] - true_times("a2_s", **SHORT | knobs)
    assert np.median(np.nanmin(np.abs(errors_s[:-1]), axis=1)) < 0.015


@pytest.mark.parametrize(
    "change",
    [
        lambda x: (signal.lfilter(*signal.butter(4, 160, fs=2000), x), 2000),
        lambda x: (signal.lfilter(*signal.butter(2, 150, "highpass", fs=2000), x), 2000),
        lambda x: (-1e-4 * signal.resample_poly(x, 11, 2), 11_000),
        lambda x: (np.tile(x[2200:3914], 8), 2000),
        lambda x: (x[:6000], 2000),
    ],
    ids=["bell", "diaphragm", "rate_and_scale", "one_beat_looped", "three_seconds"],
)
def test_another_instrument_or_a_short_clip_gives_the_same_answer(change):
    assert murmur_of(*change(samples_of(preset="systolic_murmur"))).timing == "systolic"
    assert not murmur_of(*change(samples_of())).present


@pytest.mark.parametrize("beat", [2, 3, 4])
def test_a_looped_rumble_is_not_taken_for_hum_and_spread_over_systole(beat):
    knobs = {"preset": "mitral_stenosis", "snr_db": 50}
    start, end = (2000 * true_times("r_s", **SHORT | knobs)[beat : beat + 2] - 250).astype(int)
    assert murmur_of(np.tile(samples_of(APEX, **knobs)[start:end], 14)).timing == "diastolic"


def test_noise_in_the_systole_of_a_few_beats_is_no_murmur():
    samples = samples_of()
    for at_s in true_times("s1_s", **SHORT)[1::4]:
        part = samples[round(2000 * (at_s + 0.05)) :][:450]
        part += np.random.default_rng(0).normal(0, 8, part.size)
    assert not murmur_of(samples).present


def test_lost_sound_is_left_out_and_too_few_beats_give_no_answer():
    samples = samples_of(preset="systolic_murmur")
    whole = murmur_of(samples)
    samples[8000:12_000] = np.nan
    profiles = profiles_of(samples)
    assert conclude_murmur(profiles).present
    assert conclude_murmur(profiles).beats <= whole.beats - 2
    assert conclude_murmur(profiles[:1]) is None
    assert conclude_murmur(profiles[:0]) is None
    assert conclude_murmur(np.full((5, BANDS + 1, 2 * STEPS), np.nan, np.float32)) is None


def heard(score, over_quiet_db=10.0, timing="systolic"):
    if score < 0.5:
        return Murmur(present=False, score=score, beats=20)
    return Murmur(present=True, score=score, beats=20, timing=timing, over_quiet_db=over_quiet_db)


@pytest.mark.parametrize(
    ("scores", "present"),
    [
        ((0.55,), True),
        ((0.55, 0.01, 0.01, 0.01), False),
        ((0.6, 0.45, 0.01, 0.01), True),
        ((0.9, 0.0, 0.0, 0.0), True),
        ((1.0, 0.0), True),
        ((0.49, 0.49, 0.49, 0.49), False),
    ],
)
def test_a_doubtful_murmur_needs_a_second_site_and_a_clear_one_does_not(scores, present):
    assert combine_sites((None, heard(score)) for score in scores).present == present


def test_the_loudest_site_is_named_and_sites_with_no_answer_are_passed_over():
    person = combine_sites(
        [
            ("aortic", heard(0.99, 8)),
            ("pulmonary", heard(0.1)),
            ("tricuspid", None),
            ("apex", heard(0.9, 20, "diastolic")),
        ]
    )
    assert (person.loudest_site, person.sites) == ("apex", ("apex", "aortic"))
    assert person.timing == "systolic_and_diastolic"
    assert combine_sites([("apex", None)]) is None


@pytest.mark.parametrize(("name", "timing"), [("40840_PV", "systolic"), ("2530_PV", None)])
def test_a_real_childs_murmur_is_named_even_with_no_split(real_data, name, timing):
    path = real_data / "stethoscopes" / "circor" / f"{name}.wav"
    result = analyse({"PCG": Signal(*soundfile.read(path))})
    assert result.murmur.timing == timing
    assert "s4" not in {one.kind for one in result.extra_sounds}
