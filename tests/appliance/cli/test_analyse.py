import csv
import gc
import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from contextlib import closing

import msgspec
import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from appliance.base.stream import LOST, Channel
from appliance.cli import batch
from appliance.cli.main import main
from appliance.formats.recording import ReadOptions
from appliance.sessions.analysis import analyse_session
from appliance.storage.models import Span
from appliance.storage.store import Store
from dsp.version import VERSION
from tests.support import hearts
from tests.support.exported import analysed_session
from tests.support.stored import store_session

NAMES = ("ECG", "PCG_PULMONARY", "PCG_APEX")
AWKWARD = "=[bold]心音\x1b.wav"


def pulmobox(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A heart, a silent microphone and a broken file."""
    folder = tmp_path_factory.mktemp("recordings")
    sound = hearts.signals("PCG_PULMONARY", split_ms=40)["PCG_PULMONARY"]
    soundfile.write(folder / AWKWARD, sound.samples / np.ptp(sound.samples), round(sound.rate_hz))
    (folder / "broken.edf").write_bytes(b"0       cut")
    soundfile.write(folder / "silent.flac", np.zeros(4000), 2000)
    return folder


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_file_gets_its_line_in_order(folder, jobs):
    done = pulmobox("analyze", "--json", "--jobs", jobs, folder, folder / "missing.wav")
    heart, broken, silent, missing = lines(done)
    assert (done.exit_code, done.stderr) == (1, "")
    assert heart["source"] == str(folder / AWKWARD)
    assert heart["split"]["si_ms"] == pytest.approx(40, abs=3)
    assert (silent["status"], silent["pap"]) == ("unmeasurable", None)
    assert (broken["status"], broken["beats"], missing["reason"]) == ("error", [], "not_found")


def test_an_unmeasurable_recording_is_a_result(folder):
    done = pulmobox("analyse", folder / "silent.flac")
    assert done.exit_code == 0
    assert "microphone is unplugged" in done.stdout


def test_one_file_is_shown_in_full_and_many_in_brief(folder):
    full = pulmobox("analyse", "--equation", "pigs", "--appendix", folder / AWKWARD).stdout
    for part in (
        "=[bold]心音 .wav",
        "95 % interval",
        "pigs",
        "S-transform",
        "not a medical device",
    ):
        assert part in full
    brief = pulmobox("analyse", "--jobs", 1, folder)
    assert "1 measured, 1 unmeasurable, 1 not read." in brief.stdout
    assert len(brief.stderr.splitlines()) == 1


def test_a_table_and_reports_are_written(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    outputs = "--table", tmp_path / "all.csv", "--reports", tmp_path
    pulmobox("analyse", ".", "--jobs", 1, "--referred", *outputs)
    with (tmp_path / "all.csv").open(encoding="utf-8-sig", newline="") as file:
        heart, broken, _ = csv.DictReader(file)
    assert heart["source"] == f"'{AWKWARD}"
    assert float(heart["systolic_low_mmhg"]) < float(heart["systolic_mmhg"])
    assert (heart["s2_verdict"], heart["version"]) == ("typical", VERSION)
    assert (broken["status"], broken["si_ms"]) == ("error", "")
    assert {path.name for path in tmp_path.glob("*.pdf")} == {f"{AWKWARD}.pdf", "silent.flac.pdf"}


@pytest.mark.parametrize(
    ("words", "row", "site", "withheld"),
    [
        ([], None, None, "not_referred"),
        (["--equation", "patients"], "no,,", None, None),
        (["--referred", "--site", "Mitral area"], None, "apex", "other_site"),
        (["--site", "MV"], "yes,LUSB,", "pulmonary", None),
        (["--referred", "--age", 40], ",,9", None, "child"),
    ],
)
def test_flags_and_a_manifest_say_whether_the_equation_applies(
    folder, tmp_path, words, row, site, withheld
):
    if row:
        (tmp_path / "m.csv").write_text(f"file,referred,site,age\n{AWKWARD},{row}\ngone.wav")
        words = [*words, "--manifest", tmp_path / "m.csv"]
    done = pulmobox("analyse", "--json", *words, folder / AWKWARD)
    (line,) = lines(done)
    assert (line["site"], (line["pap"]["withheld"] or {}).get("reason")) == (site, withheld)
    assert (line["pap"]["systolic_mmhg"] is None) == bool(withheld)
    assert ("gone.wav" in done.stderr) == bool(row)


def test_an_unknown_site_is_refused(folder):
    done = pulmobox("analyse", "--site", "neck", folder)
    assert (done.exit_code, "tricuspid or apex" in done.stderr) == (2, True)


def test_one_wav_file_loads_no_library_that_it_does_not_need(folder):
    command = [sys.executable, "-X", "importtime", "-m", "appliance", "analyse", folder / AWKWARD]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    unused = "av chardet h5py matplotlib openpyxl pandas reportlab scipy.signal sqlite_utils wfdb"
    assert loaded & {"soundfile", *unused.split()} == {"soundfile"}


def test_a_table_never_overwrites_a_recording(folder, tmp_path):
    (precious := tmp_path / "ecg.csv").write_text("time_s,ECG\n")
    assert pulmobox("analyse", "--table", precious, folder).exit_code == 2
    assert precious.read_text() == "time_s,ECG\n"


class Done(msgspec.Struct):
    status: str = "ok"


def fragile(recording):
    if recording.path.stem == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    return Done(status="ok") if recording.path.stem != "bug" else 1 / 0


def test_a_killed_worker_or_a_bug_costs_only_its_own_file(tmp_path):
    paths = [tmp_path / f"{name}.wav" for name in ("a", "killed", "bug", "b")]
    for path in paths:
        soundfile.write(path, np.zeros(10), 2000)
    shown = []
    assert not batch.run(paths, fragile, ReadOptions(), jobs=2, show=shown.append)
    assert [line.get("reason") for line in shown] == [None, "too_large", "internal_error", None]


def test_a_worker_does_not_finalise_the_garbage_that_it_inherits(tmp_path):
    """An FFmpeg filter that was freed in a worker waited for ever for its parent's threads."""

    class Garbage:
        def __del__(self):
            (tmp_path / f"{os.getpid()}.freed").touch()

    def collecting(recording):
        gc.collect()
        return Done(status="ok")

    soundfile.write(path := tmp_path / "a.wav", np.zeros(10), 2000)
    shutil.copy(path, other := tmp_path / "b.wav")
    garbage = Garbage()
    garbage.itself = garbage
    gc.collect()  # which makes it old, so that no routine collection finds it before the fork
    del garbage
    assert batch.run([path, other], collecting, ReadOptions(), jobs=2, show=lambda line: None)
    assert {freed.stem for freed in tmp_path.glob("*.freed")} <= {str(os.getpid())}


def test_an_export_gives_the_devices_result(tmp_path):
    """With lost samples, a fitted rate, and a stretch that the operator excluded."""
    signals = hearts.signals(*NAMES, split_ms=40)
    channels = tuple(
        Channel(name, "mV", float(np.ptp(signals[name].samples)) / 3e6) for name in NAMES
    )
    codes = np.column_stack([signals[one.name].samples / one.scale for one in channels]).astype(
        "i4"
    )
    codes[9000] = codes[20_000:20_700] = LOST
    with closing(Store(tmp_path)) as store:
        session = store_session(store, codes[:-123], channels, 1999.6183)
        store.sessions.update(session.id, referred=True, auscultation_site="pulmonary")
        analyse_session(store, session.id, [Span(2.0, 5.0)])
        shown = store.analyses.findings(session.id).result
    formats = [f"--format={name}" for name in ("bdf", "wfdb", "wav", "csv")]
    done = pulmobox("export", session.id, *formats, "--data", tmp_path, "-o", tmp_path)
    with zipfile.ZipFile(done.stdout.strip()) as archive:
        archive.extractall(tmp_path)
    (exported,) = tmp_path.glob("pulmobox_1*")
    again = lines(pulmobox("analyse", "--json", "--jobs", 1, exported, *exported.glob("*.csv")))
    assert len(again) == 4
    for line in again:
        assert (line["simulated"], line["site"]) == (True, "pulmonary")
        assert line["pap"]["mean_mmhg"] == pytest.approx(shown["pap"]["mean_mmhg"], abs=0.2)
        assert line["split"]["si_ms"] == pytest.approx(shown["split"]["si_ms"], abs=0.1)
        assert [b["rejected"] for b in line["beats"]] == [b["rejected"] for b in shown["beats"]]


def test_export_backup_and_restore(tmp_path):
    old, new = ("--data", tmp_path / "old"), ("--data", tmp_path / "new")
    assert "no data in" in pulmobox("export", *old).stderr
    with closing(Store(old[1])) as store:
        analysed_session(store)
    saved = pulmobox("backup", tmp_path, "--unencrypted", *old).stdout.strip()
    assert "Sessions: 1. Subjects: 1." in pulmobox("restore", saved, *new).stdout
    assert "--replace" in pulmobox("restore", saved, *new).stderr
    for name, data in (("a.bdf", old), ("b.bdf", new)):
        pulmobox("export", 1, "-o", tmp_path / name, *data)
    assert (tmp_path / "a.bdf").read_bytes() == (tmp_path / "b.bdf").read_bytes()
    assert "there already" in pulmobox("export", 1, "-o", tmp_path / "a.bdf", *new).stderr
    assert "no session 7" in pulmobox("export", 7, *new).stderr
