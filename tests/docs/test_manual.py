"""The manual stays true: its scripts run, its links lead somewhere, and it names every command."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from appliance.cli.main import COMMANDS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.device
def test_the_api_scripts_run(device, tmp_path):
    def run(script):
        words = [sys.executable, "-c", script.replace("http://127.0.0.1:8080", device.url)]
        return subprocess.run(words, cwd=tmp_path, stdout=subprocess.PIPE, text=True, check=True)

    measure, follow, read = blocks(ROOT / "docs" / "api.md", "python")
    assert "systolic_mmhg" in run(measure).stdout
    assert (tmp_path / "split_by_beat.png").exists()
    assert "PCG_PULMONARY" in run(follow).stdout
    (tmp_path / "session.bdf").write_bytes(device.call("GET", "/sessions/1/export?format=bdf").body)
    assert run(read).stdout.startswith("ok 3")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text()
    links = [page.parent / link for link in re.findall(r"\]\((?!http)([^)#]+)", text)]
    folders = "appliance|bench|dsp|hw|systemd|tests|web"
    named = [ROOT / name for name in re.findall(rf"`((?:{folders})/[\w./]*)[`:]", text)]
    benches = [ROOT / "bench" / f"{name}.py" for name in re.findall(r"-m bench\.(\w+)", text)]
    assert [path for path in links + named + benches if not path.exists()] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_in_the_manual(name):
    assert any(f"pulmobox {name}" in page.read_text() for page in PAGES)
