from tests.support import crashes, restores


def test_kills_at_random_moments_lose_at_most_the_last_second(tmp_path):
    sessions, worst_s = crashes.rounds(tmp_path, 5)
    assert sessions >= 5
    assert worst_s < 1


def test_a_restore_killed_at_50_moments_leaves_the_old_store_or_the_new_one_whole(tmp_path):
    left = restores.rounds(tmp_path, 50)
    assert left.total() == 50
    assert min(left["old"], left["new"]) >= 5
