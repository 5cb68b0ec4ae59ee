"""The manual's list of reason codes has every code of the source, and no other."""

import ast
import re
from pathlib import Path
from typing import get_args

from werkzeug.exceptions import default_exceptions

from appliance.safety.alarms import ALARMS
from dsp.doppler.closing import REJECTIONS
from dsp.doppler.excerpt import FAULTS
from dsp.results.analysis import Condition
from dsp.results.correction import CAVEAT
from dsp.results.split import CAUSES
from dsp.sounds.cycles import Rejection

ROOT = Path(__file__).parents[2]
CODE = r"[a-z][a-z0-9_]*"
TAKES_A_REASON = r"(Note|Note|ConverterFault|Error)$"
# The source builds these codes from parts, or hands them on through a helper.
BUILT = {"dead_i", "dead_q", "venous_unresolved", "systolic_unresolved", "file", "port_failed"}
BUILT |= {"sound_clipped", "blinded"}


def codes_in(text):
    """Yield the first argument of each note or error, and each `reason=`, where it is constant."""
    tree = ast.parse(text)
    constants = {
        node.targets[0].id: node.value
        for node in tree.body
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name)
    }
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        given = [keyword.value for keyword in call.keywords if keyword.arg == "reason"]
        if len(call.args) > 1 and re.search(TAKES_A_REASON, ast.unparse(call.func)):
            given.append(call.args[0])
        for node in given:
            value = constants.get(node.id) if isinstance(node, ast.Name) else node
            if isinstance(value, ast.Constant) and re.fullmatch(CODE, str(value.value)):
                yield value.value


def test_the_manual_lists_exactly_the_codes_that_the_source_gives():
    given = {*BUILT, CAVEAT, *REJECTIONS, *FAULTS, *CAUSES.values()}
    given |= {*get_args(Rejection), *get_args(Condition)}
    for pattern in (
        "appliance/**/*.py",
        "dsp/**/*.py",
        "hw/**/*.py",
        "web/*.py",
        "web/routes/*.py",
    ):
        given |= {code for path in ROOT.glob(pattern) for code in codes_in(path.read_text("utf-8"))}
    page = (ROOT / "docs" / "reasons.md").read_text("utf-8")
    listed = set(re.findall(rf"`({CODE})`", " ".join(re.findall(r"^\| (`[^|]*)", page, re.M))))
    of_http = {error().name.lower().replace(" ", "_") for error in default_exceptions.values()}
    # The alarms stand in safety.md, which has its own test.
    assert given - listed - set(ALARMS) == set(), "add these to docs/reasons.md"
    assert listed - given - of_http == set(), "remove these from docs/reasons.md"
