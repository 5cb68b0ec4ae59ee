"""A study's material: virtual people as files, and sessions that need no analysis."""

import io
import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile

from appliance.formats.provenance import WAV_CHUNK, Provenance
from appliance.storage.models import SubjectDetails
from appliance.storage.summary import Summary
from dsp.split import reference_intervals
from hw.sim.patient import record
from tests.support.stored import draft

RATE_HZ = 2000


def person(number, length_s=14):
    """Return a WAV file and made-up pressures, which follow the split and the loudness of P2."""
    rng = np.random.default_rng(number)
    split_ms, p2_gain = rng.uniform(24, 58), rng.uniform(0.3, 1.4)
    made = record(length_s, RATE_HZ, seed=number, split_ms=split_ms, p2_gain=p2_gain)
    sound, file = made.signals["PCG_PULMONARY"], io.BytesIO()
    soundfile.write(file, sound / np.ptp(sound), RATE_HZ, format="WAV")
    systolic = round(0.5 * split_ms + 28 * p2_gain - 8 + rng.normal(0, 3))
    return _marked_simulated(file.getvalue(), sound.size), systolic, round(0.62 * systolic)


def _marked_simulated(wav, sample_count):
    mark = Provenance(
        software="", simulated=True, rate_hz=RATE_HZ, sample_count=sample_count, channels=()
    )
    text = "".join(mark.fragments()).ljust(200).encode()
    chunks = wav[8:36] + struct.pack("<4sI", WAV_CHUNK, len(text)) + text + wav[36:]
    return struct.pack("<4sI", b"RIFF", len(chunks)) + chunks


def pdf_text(pdf):
    if not shutil.which("pdftotext"):
        pytest.skip("needs poppler-utils")
    command = ["pdftotext", "-raw", "-", "-"]
    done = subprocess.run(command, input=pdf, capture_output=True, check=True)
    return " ".join(done.stdout.decode().split())


def summary_of(nsi_percent, loudness=0.3):
    s2 = reference_intervals.assess({"p2_a2_ratio": loudness, "expiration_split_ms": 20}, "adults")
    return Summary(status="ok", si_ms=8.6 * nsi_percent, nsi_percent=nsi_percent, s2=s2)


def add_session(store, code=None, summary=None, reference=None, **changes):
    """Store a finished upload, and its subject if they are new."""
    known = [one for one in store.subjects.page(search=code or "").items if one.code == code]
    subject = code and (known[0] if known else store.subjects.add(SubjectDetails(code=code)))
    fields = {"kind": "upload", "state": "done", "simulated": False} | changes
    reference = reference and {"method": "catheter"} | reference
    return store.sessions.add(
        draft(subject_id=subject and subject.id, summary=summary, reference=reference, **fields)
    )
