"""The energy operator and the S-transform on second sounds with a known split."""

import numpy as np

import dsp
from bench import labelled_sounds, split_real
from bench.split import BRIEF, CASES, WIDE_MS
from bench.split_simulated import Heart, simulate
from bench.split_voices import FAMILIES
from dsp.split.nleo import estimate as nleo
from dsp.split.stransform import estimate as stransform

Row = tuple[float, float | None, float | None]  # the truth, then each method's split


def simulated(rng: np.random.Generator, split_ms: float, p2_gain: float) -> Row:
    """Return the methods' answers for one heart, with any waveform, noise and microphones."""
    family = list(FAMILIES.values())[rng.integers(len(FAMILIES))]
    heart = Heart(
        split_ms, rng.uniform(0, 5), p2_gain, rng.uniform(10, 30), family, apex=rng.random() < 0.5
    )
    beats, splits_ms = simulate(heart, rng)
    by_energy, _ = nleo.measure(beats, beats.s1_s, dsp.Options().nleo_peak_share)
    by_gaussians = stransform.summarise(stransform.fit_beats(beats), None)
    return splits_ms.mean(), by_energy.si_ms, by_gaussians.si_ms


def grafted(rng: np.random.Generator, pool: list[split_real.Located], split_ms: float) -> Row:
    """Return their answers for a real recording with another's S2 added as P2."""
    host, donor = (pool[at] for at in rng.permutation(len(pool))[:2])
    delays_ms = split_ms + rng.uniform(0, 5) * np.sin(2 * np.pi * host.centres / 8000)
    split = dsp.analyse(split_real.graft(host, donor, delays_ms, rng.uniform(0.25, 1.2))).split
    found = (split.methods.nleo.si_ms, split.methods.stransform.si_ms) if split else (None, None)
    return delays_ms.mean(), *found


def report(title: str, rows: list[Row]) -> None:
    """Print the share within 5 ms of the truth. A refusal counts as a miss."""
    table = np.array(rows, float)
    by_energy, by_gaussians = 100 * (np.abs(table[:, 1:] - table[:, :1]) <= 5).mean(axis=0)
    print(f"{title:28} {by_energy:14.0f} % {by_gaussians:10.0f} %")


def main() -> None:
    """Score wide splits, narrow ones and single sounds."""
    rng = np.random.default_rng(1)
    pool = [one for one in map(split_real.locate, labelled_sounds.cinc()) if one.brevity > BRIEF]
    print(f"Within 5 ms, {CASES} cases each    energy operator  S-transform")
    for low_ms, high_ms in ((WIDE_MS, 70), (15, WIDE_MS)):
        splits_ms, gains = np.linspace(low_ms, high_ms, CASES), np.geomspace(0.3, 2, CASES)
        cases = zip(splits_ms, rng.permutation(gains), strict=True)
        report(f"simulated, {low_ms}-{high_ms} ms", [simulated(rng, *case) for case in cases])
        report(f"grafted, {low_ms}-{high_ms} ms", [grafted(rng, pool, one) for one in splits_ms])
    alone = np.array([simulated(rng, 30, 0)[1:] for _ in range(CASES)], float)
    print("False splits in A2 alone:", *np.isfinite(alone).sum(axis=0))


if __name__ == "__main__":
    main()
