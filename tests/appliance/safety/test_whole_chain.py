"""Short runs of the random walk and of the real ECGs, which `bench/` runs at length."""

import pytest

from tests.support import hold_replay
from tests.support.hold_walk import Walk, without
from tests.support.recordings.ecg_records import database


def test_no_hold_goes_on_without_every_condition(tmp_path):
    counts = Walk(tmp_path, seed=0).run(2000)
    assert min(counts["holds"], counts["mishaps"]) >= 4


def test_the_walk_notices_a_missing_guard(tmp_path):
    with without("rest") as failure, pytest.raises(AssertionError, match=failure):
        Walk(tmp_path, seed=0).run(5000)


def test_muscle_noise_on_real_ecgs_ends_no_strain(real_data):
    _ = real_data / "mitdb", real_data / "nstdb"
    strains = hold_replay.Strains(each=1)
    strains.add([one for one in database("mitdb") if one.name in ("101", "107", "109", "118")])
    assert set(strains.total) == {"finished"}
    assert len(strains.outcomes) == 4  # among them a bundle branch block whose rate passes 100


@pytest.mark.parametrize("leads", [2, 1])
@pytest.mark.parametrize(("folder", "name", "start_s", "end_s"), hold_replay.HARD_CASES)
def test_no_hold_starts_or_goes_on_in_a_real_ventricular_rhythm(
    real_data, folder, name, start_s, end_s, leads
):
    _ = real_data / folder
    record = next(record for record in database(folder) if record.name == name)
    starts_s = hold_replay.starts_inside(record, start_s, min(end_s, start_s + 90), leads)
    assert all(at_s < start_s + 1 for at_s in starts_s)  # nothing has yet seen its first beat
    if folder == "mitdb":  # the arrest follows a tachycardia, so no hold is running by then
        assert hold_replay.recorded_vent_s(record, start_s, leads) < 5
