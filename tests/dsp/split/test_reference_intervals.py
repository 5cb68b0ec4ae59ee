import pytest

from dsp import Options, Phase, Signal, analyse
from dsp.results.pressure import PATIENTS
from dsp.split import reference_intervals
from hw.sim.patient import record
from tests.support.hearts import APEX, ECG, PULMONARY, reasons, signals
from tests.support.recordings import split_people

USUAL = {"p2_a2_ratio": 0.3, "expiration_split_ms": 20, "split_swing_ms": 15}


def person(preset, *names):
    made = record(24, 2000, preset=preset)
    return {name: Signal(made.signals[name], made.rate_hz) for name in names}


@pytest.mark.parametrize("reference", ["adults", "children"])
@pytest.mark.parametrize(
    ("change", "decided_by"),
    [
        ({}, ()),
        ({"p2_a2_ratio": 0.01, "split_swing_ms": 60}, ()),
        ({"p2_a2_ratio": 1.7}, ("p2_a2_ratio",)),
        ({"p2_a2_ratio": 0.1, "expiration_split_ms": 60}, ("expiration_split_ms",)),
        ({"split_swing_ms": 0.5}, ()),
        ({"apex_p2_a2_ratio": 1.2}, ("apex_p2_a2_ratio",)),
    ],
)
def test_the_verdict_names_the_signs_that_decided_it(reference, change, decided_by):
    s2 = reference_intervals.assess(USUAL | change, reference)
    assert (s2.verdict, s2.decided_by) == ("atypical" if decided_by else "typical", decided_by)
    assert {sign.name: sign.value for sign in s2.signs} == USUAL | change


@pytest.mark.parametrize(
    ("ratio", "ci95", "flags", "verdict"),
    [
        (1.4, (1.1, 1.8), (True, False), "atypical"),
        (1.1, (0.8, 1.5), (False, True), "typical"),
        (3.4, (0.2, 9.0), (False, True), None),
    ],
)
def test_a_verdict_needs_the_interval_to_pass_the_limit(ratio, ci95, flags, verdict):
    s2 = reference_intervals.assess(
        USUAL | {"p2_a2_ratio": ratio}, "adults", intervals={"p2_a2_ratio": ci95}
    )
    sign = s2.signs[0]
    assert (sign.ci95, (sign.outside, sign.borderline), s2.verdict) == (ci95, flags, verdict)
    assert "no louder" not in s2.message


@pytest.mark.parametrize("marked", [{"expiration_split_ms": 51}, {"p2_a2_ratio": 1.1}])
def test_a_still_split_decides_only_beside_a_sign_that_is_past_its_limit(marked):
    intervals = {name: (0.8 * value, 1.2 * value) for name, value in marked.items()}
    still = USUAL | {"split_swing_ms": 0.5}
    assert (
        reference_intervals.assess(USUAL | marked, "adults", intervals=intervals).verdict
        == "typical"
    )
    assert "shallow breaths" in reference_intervals.assess(still, "adults").message
    fixed = reference_intervals.assess(still | marked, "adults", intervals=intervals)
    assert fixed.decided_by == ("split_swing_ms",)
    assert [sign.name for sign in fixed.signs if sign.borderline] == list(marked)


def test_each_site_is_judged_by_its_own_limits():
    values = USUAL | {"p2_a2_ratio": 0.6}
    assert reference_intervals.assess(values, "children").verdict == "typical"
    at_apex = reference_intervals.assess(values, "children", site="apex")
    assert (at_apex.verdict, at_apex.site) == ("atypical", "apex")
    assert at_apex.message.endswith("healthy children at the apex.")


def test_loudness_is_not_judged_where_no_healthy_person_was_heard():
    s2 = reference_intervals.assess(USUAL | {"p2_a2_ratio": 5}, "adults", site="aortic")
    assert s2.verdict is None
    assert "p2_a2_ratio" not in [sign.name for sign in s2.signs]


def test_a_change_between_visits_must_exceed_the_usual_one():
    low_ms, high_ms = reference_intervals.repeat_interval("split_ms", 30)
    assert 10 < low_ms < 22 < 38 < high_ms < 50
    low, high = reference_intervals.repeat_interval("p2_a2_ratio", 1)
    assert high > 2
    assert low == pytest.approx(1 / high, abs=0.01)
    assert reference_intervals.repeat_interval("apex_p2_a2_ratio", 1) is None


def test_pooled_signs_bring_their_own_form_and_verdict():
    moving = reference_intervals.assess(USUAL, "adults")
    fixed = {"p2_a2_ratio": 0.3, "expiration_split_ms": 53, "split_swing_ms": 2}
    again = reference_intervals.judge_again(
        moving, {name: (x, (0.95 * x, 1.05 * x)) for name, x in fixed.items()}
    )
    assert (moving.form, again.form, again.verdict) == ("split", "wide_fixed", "atypical")
    assert (
        reference_intervals.judge_again(again, {name: (x, (x, x)) for name, x in USUAL.items()})
        == moving
    )


@pytest.mark.parametrize("names", [(ECG, PULMONARY, APEX), (PULMONARY,)])
@pytest.mark.parametrize(
    ("preset", "age_years", "sign"),
    [
        ("healthy", None, None),
        ("child", 7, None),
        ("hypertensive", 60, "p2_a2_ratio"),
        ("septal_defect", 30, "split_swing_ms"),
        ("bundle_branch_block", 70, "expiration_split_ms"),
    ],
)
def test_simulated_people_are_judged_with_or_without_an_ecg(preset, age_years, sign, names):
    result = analyse(person(preset, *names), Options(age_years=age_years, referred=True))
    assert result.s2.verdict == ("atypical" if sign else "typical")
    assert sign is None or sign in result.s2.decided_by
    assert result.s2.reference == ("children" if preset == "child" else "adults")
    assert (result.s2.form == "wide_fixed") == (preset == "septal_defect")
    if not (pap := result.pap).withheld:
        assert pap.healthy.reference == "adults"
        assert ("healthy_range" in reasons(pap.caveats)) == (pap.raised and not sign)


def test_a_held_breath_cannot_show_that_s2_is_typical():
    result = analyse(signals(), Options(phases=(Phase("hold", 0, 24, held=True),)))
    assert result.s2.verdict is None
    assert [sign.name for sign in result.s2.signs] == ["p2_a2_ratio"]


def test_a_refusal_has_no_verdict_and_names_its_rule():
    result = analyse(signals(p2_gain=0), Options(age_years=5))
    assert (result.s2.verdict, result.s2.reference) == (None, "children")
    assert result.refused_by == "unlikely_p2"


def test_the_equation_reads_healthy_people_far_above_a_catheter():
    usual = reference_intervals.pressure(PATIENTS, "adults")
    low_mmhg, high_mmhg = usual.mean_range_mmhg
    assert 14 < low_mmhg < usual.mean_mmhg < high_mmhg


def test_real_healthy_people_left_out_of_the_fit_are_typical(real_data):
    assert (real_data / "stethoscopes").is_dir()
    assert (real_data / "cinc2016").is_dir()
    entries = [
        one
        for one in split_people.entries()
        if one.is_reference and one.is_near_p2 and one.is_held_out
    ]
    verdicts = [
        analyse(one.read(), Options(age_years=one.age_years)).s2.verdict for one in entries[::4]
    ]
    assert verdicts.count("typical") >= 0.65 * len(verdicts)
    assert verdicts.count("atypical") <= 1
