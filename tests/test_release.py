"""A version names one algorithm, so that a paper can say which gave its numbers."""

import hashlib
import json
from pathlib import Path

from dsp.version import VERSION

ROOT = Path(__file__).parents[1]
# Never change a released line. Raise the version, and add one.
COEFFICIENTS = {"0.2.0": "614e54d8444df41e"}


def test_the_shipped_coefficients_are_those_of_this_version():
    shipped = [json.loads(path.read_text()) for path in sorted((ROOT / "dsp").rglob("*.json"))]
    digest = hashlib.sha256(json.dumps(shipped, sort_keys=True).encode()).hexdigest()[:16]
    assert COEFFICIENTS.get(VERSION) == digest


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\nversion: {VERSION}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"\n## {VERSION}\n" in (ROOT / "CHANGELOG.md").read_text()
