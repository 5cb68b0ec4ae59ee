from bench import crashes


def test_kills_at_random_moments_lose_at_most_the_last_second(tmp_path):
    sessions, worst_s = crashes.rounds(tmp_path, 5)
    assert sessions >= 5
    assert worst_s < 1
