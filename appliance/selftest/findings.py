"""What the self-test reports."""

from typing import Literal

from msgspec import Struct


class Verdict(Struct, frozen=True):
    """The outcome of one check."""

    name: str
    state: Literal["passed", "failed", "skipped"]
    detail: str  # what was measured
    advice: str = ""  # what to change; empty if the check passed


class SelfTest(Struct, frozen=True, kw_only=True):
    """Every check, in the order in which faults should be mended."""

    passed: bool  # none failed
    simulated: bool
    checks: tuple[Verdict, ...]


def judge(name: str, good: bool, detail: str, advice: str) -> Verdict:
    """Return a verdict that carries its advice only if it is needed."""
    return Verdict(name, "passed", detail) if good else Verdict(name, "failed", detail, advice)
