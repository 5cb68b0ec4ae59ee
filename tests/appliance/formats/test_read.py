import io
import struct
import tracemalloc
import zlib
from pathlib import Path

import edfio
import numpy as np
import pytest
import scipy.io
import soundfile
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from appliance.base.errors import PulmoboxError
from appliance.formats import folders, naming, registry
from appliance.formats.inspection import inspect_file
from appliance.formats.read import read_recording
from appliance.formats.readers import edf, wfdb_record
from appliance.formats.recording import ReadOptions
from tests.support.instruments import refusal

RATE_HZ = 500
CODES = np.random.default_rng(1).integers(-9000, 9000, (4 * RATE_HZ, 2), dtype=np.int16)


def write_wfdb(folder, name="rec", codes=CODES, length=None, labels=("ECG", "PCG")):
    codes.astype("<i2").tofile(folder / f"{name}.dat")
    lines = [f"{name} {len(labels)} {RATE_HZ} {len(codes) if length is None else length}"]
    lines += [f"{name}.dat 16 1000/mV 16 0 0 0 0 {label}" for label in labels]
    (folder / f"{name}.hea").write_text("\n".join(lines))
    return folder / f"{name}.hea"


def write_edf(folder, ending="edf"):
    whole, part = (edfio.Bdf, edfio.BdfSignal) if ending == "bdf" else (edfio.Edf, edfio.EdfSignal)
    look = {"physical_range": (-32768, 32767), "digital_range": (-32768, 32767)}
    signals = [
        part(column.astype(float), RATE_HZ, label=label, physical_dimension="uV", **look)
        for column, label in zip(CODES.T, ("ECG II", "Phono"), strict=True)
    ]
    whole(signals, annotations=[edfio.EdfAnnotation(0, None, "start")]).write(
        folder / f"r.{ending}"
    )
    return folder / f"r.{ending}"


def write_mat(folder, **variables):
    variables = variables or {"ecg_uV": CODES[:, 0], "Pcg": CODES[:, 1], "Fs": RATE_HZ}
    scipy.io.savemat(folder / "r.mat", variables, do_compression=True)
    return folder / "r.mat"


def write_sound(folder, ending="wav", codes=CODES[:, 1]):
    soundfile.write(folder / f"r.{ending}", codes, RATE_HZ)
    return folder / f"r.{ending}"


WRITERS = {
    "wfdb": write_wfdb,
    "edf": write_edf,
    "bdf": lambda folder: write_edf(folder, "bdf"),
    "mat": write_mat,
    "wav": write_sound,
    "flac": lambda folder: write_sound(folder, "flac"),
}


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["pcg", "ecg"], {"ECG": 1, "PCG": 0}),
        (["I", "II", "V1"], {"ECG": 1, "ECG_2": 0}),
        (["MLII", "V5"], {"ECG": 0, "ECG_2": 1}),
        (["ECG", "ECG"], {"ECG": 0, "ECG_2": 1}),
        (["ECG2", "Heart Sound"], {"ECG": 0, "PCG": 1}),
        (["PCG2", "PCG", "AUX1"], {"PCG": 1}),
        (["pcg apex", "PCG-Pulm"], {"PCG_APEX": 0, "PCG_PULMONARY": 1}),
        (["I", "Q", "EKG", "Paw"], {"DOPPLER_I": 0, "DOPPLER_Q": 1, "ECG": 2, "PAW": 3}),
        (["Audio trigger", "Mic", "Heart Sounds"], {"PCG": 2}),
        (["ECG rate", "ECG R-R", "ECG - ECG100C", "Ambient mic"], {"ECG": 2}),
        (["rawECG", "Heart sounds (pulmonic area)"], {"ECG": 0, "PCG_PULMONARY": 1}),
        (["Фонд", "ЭКГ", "心音"], {"ECG": 1, "PCG": 2}),
        (["Fonocardiograma", "Électrocardiogramme"], {"ECG": 1, "PCG": 0}),
        (["EEG Fpz-Cz", "I1", "Resp", "time"], {}),
    ],
)
def test_channels_are_found_by_their_usual_names(labels, expected):
    assert naming.assign(labels) == expected


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_its_samples_with_the_ecg_in_millivolts(tmp_path, kind):
    signals = read_recording(WRITERS[kind](tmp_path)).signals
    assert signals["PCG"].rate_hz == RATE_HZ
    scale = signals["PCG"].samples[0] / CODES[0, 1]
    assert_allclose(signals["PCG"].samples, CODES[:, 1] * scale)
    if kind not in ("wav", "flac"):
        assert_allclose(signals["ECG"].samples, CODES[:, 0] / 1000)


@pytest.mark.parametrize("kind", ["wfdb", "bdf"])
def test_reading_in_parts_changes_nothing(tmp_path, kind, monkeypatch):
    monkeypatch.setattr(edf, "_BYTES_PER_READ", 10_000)
    monkeypatch.setattr(wfdb_record, "_SAMPLES_PER_READ", 1_234)
    assert_allclose(
        read_recording(WRITERS[kind](tmp_path)).signals["ECG"].samples, CODES[:, 0] / 1e3
    )


@pytest.mark.parametrize("kind", ["wfdb", "edf", "bdf", "wav"])
def test_a_file_cut_short_gives_what_it_holds_and_says_so(tmp_path, kind):
    path = WRITERS[kind](tmp_path)
    whole = read_recording(path).signals["PCG"].samples
    victim = path.with_suffix(".dat") if kind == "wfdb" else path
    victim.write_bytes(victim.read_bytes()[:-1000])
    recording = read_recording(path)
    assert 3 <= recording.duration_s < 4
    assert_array_equal(recording.signals["PCG"].samples, whole[: round(recording.duration_s * 500)])
    assert "cut short" in recording.notes[0]


@pytest.mark.parametrize(
    ("offset", "value", "reason"),
    [(48, 184, "unreadable"), (16, 0x806, "unreadable"), (52, 2 * 10**9, "too_large")],
    ids=["unknown type", "no imaginary part", "false size"],
)
def test_a_mat_file_that_would_crash_scipy_is_refused(tmp_path, offset, value, reason):
    scipy.io.savemat(path := tmp_path / "r.mat", {"pcg": np.ones(9), "fs": 500.0})
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, 128 + offset, value)
    path.write_bytes(data)
    assert refusal(path).reason == reason


def test_mat_text_with_no_dimensions_is_refused(tmp_path):
    scipy.io.savemat(path := tmp_path / "r.mat", {"label": "ECG"})
    dimensions = struct.pack("<4I", 5, 8, 1, 3)
    path.write_bytes(path.read_bytes().replace(dimensions, struct.pack("<4I", 5, 0, 1, 3)))
    assert refusal(path).reason == "unreadable"


def test_a_table_of_times_alone_is_described(tmp_path):
    (path := tmp_path / "r.csv").write_text("time\n" + "\n".join(map(str, range(50))))
    found = inspect_file(path, ReadOptions(), traces=True)
    assert [track.kind for track in found.tracks] == ["time"]
    assert found.problem.reason == "no_channels"


def test_a_mat_file_cut_short_is_refused(tmp_path):
    path = write_mat(tmp_path)
    path.write_bytes(path.read_bytes()[:-1500])
    assert refusal(path).reason == "truncated"


@pytest.mark.parametrize("ending", registry.ENDINGS)
def test_missing_empty_and_foreign_files_are_refused(tmp_path, ending):
    path = tmp_path / f"r{ending}"
    assert refusal(path).reason == "not_found"
    path.write_bytes(b"")
    assert refusal(path).reason == "empty"
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + np.random.default_rng(0).bytes(4000))
    assert refusal(path).reason in ("unreadable", "unknown_format")


@pytest.mark.parametrize("kind", ["wfdb", "edf", "bdf", "wav", "flac"])
@given(at=st.integers(0, 1023), junk=st.text("0123456789 -.x", min_size=1, max_size=8))
def test_a_spoiled_header_gives_samples_or_a_refusal(tmp_path_factory, kind, at, junk):
    path = WRITERS[kind](tmp_path_factory.mktemp("spoiled"))
    data = bytearray(path.read_bytes())
    at %= {"wav": 44, "flac": 42}.get(kind, len(data))
    data[at : at + len(junk)] = junk.encode()
    path.write_bytes(data)
    try:
        assert read_recording(path).duration_s > 0
    except PulmoboxError as error:
        assert "\n" not in error.message  # noqa: PT017
        assert error.reason != "internal_error"  # noqa: PT017


def lying_wfdb(folder):
    return write_wfdb(folder, length=10**8)


def lying_edf(folder):
    data = bytearray(write_edf(folder).read_bytes())
    data[236:244] = b"99999999"
    (folder / "r.edf").write_bytes(data)
    return folder / "r.edf"


def lying_mat(folder):
    packed = zlib.compress(struct.pack("<II", 14, 4 * 10**9) + bytes(1000))
    head = write_mat(folder).read_bytes()[:128]
    (folder / "r.mat").write_bytes(head + struct.pack("<II", 15, len(packed)) + packed)
    return folder / "r.mat"


def lying_flac(folder):
    data = bytearray(write_sound(folder, "flac").read_bytes())
    data[22:26] = b"\xff" * 4  # the count of samples in STREAMINFO
    (folder / "r.flac").write_bytes(data)
    return folder / "r.flac"


@pytest.mark.parametrize("write", [lying_wfdb, lying_edf, lying_mat, lying_flac])
def test_a_header_that_lies_costs_no_memory(tmp_path, write):
    path = write(tmp_path)

    def outcome():
        try:
            return read_recording(path).duration_s
        except PulmoboxError as error:
            return error.reason

    outcome()  # imports the reader
    tracemalloc.start()
    try:
        assert outcome() == (4 if write in (lying_wfdb, lying_edf) else "too_large")
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_limits_are_stated(tmp_path):
    assert "72 h" in refusal(write_wfdb(tmp_path, length=RATE_HZ * 73 * 3600)).message
    assert "512" in refusal(write_wfdb(tmp_path, labels=["ECG"] * 513)).message
    with (tmp_path / "big.edf").open("wb") as sparse:
        sparse.truncate(4 * 10**9 + 1)
    assert "4,000 MB" in refusal(tmp_path / "big.edf").message


def test_a_rate_is_never_guessed(tmp_path):
    header = write_wfdb(tmp_path)
    header.write_text(header.read_text().replace(f" {RATE_HZ} {len(CODES)}", ""))
    assert refusal(header).reason == "no_rate"
    mat = write_mat(tmp_path, PCG=CODES[:, 1])
    assert refusal(mat).reason == "no_rate"
    assert read_recording(mat, ReadOptions(rate_hz=800)).signals["PCG"].rate_hz == 800


def test_a_files_own_rate_wins_and_says_so(tmp_path):
    recording = read_recording(write_sound(tmp_path), ReadOptions(rate_hz=800))
    assert recording.signals["PCG"].rate_hz == RATE_HZ
    assert "500 Hz" in recording.notes[0]


def test_stereo_channels_must_be_named(tmp_path):
    path = write_sound(tmp_path, codes=CODES)
    assert "--channel" in refusal(path).message
    assert refusal(path, channels={"PCG": "3"}).reason == "bad_channel"
    assert refusal(path, channels={"EEG": "1"}).reason == "bad_channel"
    named = read_recording(path, ReadOptions({"ecg": "2", "PCG": "1"})).signals
    assert_array_equal(named["ECG"].samples * 2**15, CODES[:, 1])
    pair = ("DOPPLER_I", "DOPPLER_Q")
    assert tuple(read_recording(path, ReadOptions(unnamed=pair)).signals) == pair


def test_wfdb_clipping_is_kept_and_invalid_samples_are_lost(tmp_path):
    codes = CODES.copy()
    codes[100:104, 0] = [-30000, -32768, -32768, -25000]
    codes[500:510, 0] = -32768
    ecg = read_recording(write_wfdb(tmp_path, codes=codes)).signals["ECG"].samples
    assert_array_equal(ecg[101:103], -32.768)
    assert_array_equal(np.flatnonzero(np.isnan(ecg)), range(500, 510))


@pytest.mark.parametrize(("fmt", "dtype"), [("16", "<i2"), ("32", "<i4"), ("61", ">i2")])
@pytest.mark.parametrize("per_read", [999, 2**21])
def test_wfdb_frames_skew_and_offset_are_read_as_the_library_reads_them(
    tmp_path, monkeypatch, fmt, dtype, per_read
):
    monkeypatch.setattr(wfdb_record, "_SAMPLES_PER_READ", per_read)
    monkeypatch.setattr(wfdb_record, "_MARGIN", 10)
    frames = np.random.default_rng(2).integers(-9000, 9000, (2000, 4))
    (tmp_path / "r.dat").write_bytes(b"preamble" + frames.astype(dtype).tobytes())
    lines = ["r 3 500 2000", f"r.dat {fmt}:30+8 1/mV 16 0 0 0 0 ECG"]
    lines += [f"r.dat {fmt}x2+8 1/mV 16 0 0 0 0 PCG", f"r.dat {fmt}+8 1/mmHg 16 0 0 0 0 ABP"]
    (tmp_path / "r.hea").write_text("\n".join(lines))
    expected = wfdb.rdrecord(str(tmp_path / "r"), smooth_frames=False).e_p_signal
    signals = read_recording(tmp_path / "r.hea").signals
    for name, samples in zip(("ECG", "PCG", "ABP"), expected, strict=True):
        assert_array_equal(signals[name].samples, samples)
    assert_array_equal(signals["PCG"].samples, frames[:, 1:3].ravel())


def test_a_wfdb_signal_file_has_one_format(tmp_path):
    header = write_wfdb(tmp_path)
    header.write_text(header.read_text().replace("rec.dat 16", "rec.dat 212", 1))
    assert "more than one signal format" in refusal(header).message


def test_a_wfdb_record_may_be_named_three_ways_and_needs_its_signal_file(tmp_path):
    write_wfdb(tmp_path)
    for name in ("rec", "rec.dat", "rec.hea"):
        assert read_recording(tmp_path / name).duration_s == 4
    (tmp_path / "rec.dat").unlink()
    assert "rec.dat is missing" in refusal(tmp_path / "rec.hea").message


def test_a_micro_sign_in_a_wfdb_header_is_not_dropped(tmp_path):
    header = write_wfdb(tmp_path)
    header.write_text(header.read_text().replace("1000/mV", "1/µV"), "utf-8")
    assert_allclose(read_recording(header).signals["ECG"].samples, CODES[:, 0] / 1000)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_folders_name_does_not_matter(tmp_path, kind):
    (folder := tmp_path / "study [1] 心 *").mkdir()
    assert read_recording(WRITERS[kind](folder)).duration_s == 4


def test_a_path_is_never_taken_for_an_address(tmp_path):
    assert "Rename" in refusal(write_wfdb(tmp_path).rename(tmp_path / "a::b.hea")).message


def test_wfdb_segments_are_joined_with_their_gaps(tmp_path):
    write_wfdb(tmp_path, "one")
    write_wfdb(tmp_path, "two", CODES[:, 1:], labels=["PCG"])
    (tmp_path / "all.hea").write_text("all/3 2 500 4100\none 2000\n~ 100\ntwo 2000\n")
    signals = read_recording(tmp_path / "all.hea").signals
    sound = CODES[:, 1] / 1000
    assert_allclose(signals["PCG"].samples, np.r_[sound, [np.nan] * 100, sound])
    assert np.isnan(signals["ECG"].samples[2000:]).all()


def test_discontinuous_edf_keeps_its_gap(tmp_path):
    path = write_edf(tmp_path)
    data = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+5\x14\x14")
    path.write_bytes(data)
    ecg = CODES[:, 0] / 1000
    expected = np.r_[ecg[:1500], [np.nan] * 1000, ecg[1500:]]
    assert_allclose(read_recording(path).signals["ECG"].samples, expected)


@pytest.mark.parametrize(
    "variables",
    [
        {"rec": {"ECG": CODES[:, 0], "PCG": CODES[:, 1], "sample_rate": 500.0}},
        {"ECG": CODES[:, 0], "PCG": CODES[:, 1], "t": np.arange(len(CODES)) / RATE_HZ},
        {"data": CODES, "labels": ["ECG", "PCG"], "isi": 2.0, "isi_units": "ms"},
    ],
    ids=["struct", "times", "matrix"],
)
def test_mat_layouts(tmp_path, variables):
    pcg = read_recording(write_mat(tmp_path, **variables)).signals["PCG"]
    assert pcg.rate_hz == RATE_HZ
    assert_array_equal(pcg.samples, CODES[:, 1])


def test_mat_versions(tmp_path):
    old = io.BytesIO()
    scipy.io.savemat(old, {"PCG": CODES[:, 1], "fs": 500.0}, format="4")
    (tmp_path / "old.mat").write_bytes(old.getvalue())
    assert read_recording(tmp_path / "old.mat").duration_s == 4
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(600))
    assert refusal(tmp_path / "new.mat").reason == "unreadable"


def test_a_folder_gives_each_recording_once(tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "a.hea").write_text("a 1 2000 1\na.wav 16+44")
    for name in ("a.wav", "a.dat", "b.WAV", "b.tsv", "LICENSE.txt", "._b.WAV", "deep/c.csv"):
        (tmp_path / name).touch()
    found = [str(path.relative_to(tmp_path)) for path in folders.recordings([tmp_path])]
    assert found == ["a.hea", "b.WAV", "deep/c.csv"]


def library_channels(path):
    if path.suffix == ".hea":
        record = wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
        return record.e_p_signal
    if path.suffix == ".wav":
        return list(soundfile.read(path, always_2d=True)[0].T)
    if path.suffix == ".mat":
        return [v[0] for name, v in scipy.io.loadmat(path).items() if name[0] not in "_f"]
    read = edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf
    return [signal.data for signal in read(path).signals]


def test_public_samples_read_as_their_own_libraries_read_them(real_data):
    paths = folders.recordings([real_data / "formats", real_data / "ephnogram"])
    assert len(paths) >= 14
    for path in paths:
        channels = library_channels(path)
        if not channels:
            assert refusal(path).reason == "no_channels"
        for number, expected in list(enumerate(channels, 1))[:6]:
            found = read_recording(path, ReadOptions({"PCG": str(number)})).signals["PCG"]
            assert_allclose(found.samples, expected, rtol=1e-12, err_msg=f"{path.name} {number}")


def wfdb_by_hand(folder, first_line, code="16"):
    np.arange(-50, 50).astype(">i2" if code == "61" else "<i2").tofile(folder / "r.dat")
    (folder / "r.hea").write_text(f"{first_line}\nr.dat {code} 10(5)/mV 16 0 0 0 0 ECG\n")
    return folder / "r.hea"


@pytest.mark.parametrize(("rate", "code"), [("500", "61"), ("5.000e+02", "16"), ("5E2/1", "61")])
def test_wfdb_in_either_byte_order_and_with_any_spelling_of_its_rate(tmp_path, rate, code):
    ecg = read_recording(wfdb_by_hand(tmp_path, f"r 1 {rate} 100", code)).signals["ECG"]
    assert (ecg.rate_hz, ecg.samples.tolist()) == (500, [(n - 5) / 10 for n in range(-50, 50)])


@pytest.mark.parametrize(
    ("first_line", "cause"),
    [
        ("r 1 2,000 100", "'2,000' as the sample rate"),
        ("r 1 500 1e2", "'1e2' as its number of samples"),
        ("r 1 500 100 25:61:00", "25:61:00"),
        ("r.1 1 500 100", "record line"),
    ],
)
def test_a_bad_wfdb_header_is_refused_with_its_fault(tmp_path, first_line, cause):
    assert cause in refusal(wfdb_by_hand(tmp_path, first_line)).message


def test_a_folder_and_a_lone_signal_file_are_named_as_such(tmp_path):
    header = wfdb_by_hand(tmp_path, "r 1 500 100")
    assert refusal(tmp_path).reason == "is_folder"
    header.unlink()
    assert ".hea file beside it" in refusal(tmp_path / "r.dat").message


def test_an_export_of_the_first_release_keeps_its_options(tmp_path):
    header = wfdb_by_hand(tmp_path, "r 1 500 100")
    header.write_text(header.read_text() + Path(__file__).with_name("export_0.1.0.txt").read_text())
    options = read_recording(header).analysis_options()
    assert (options.age_years, options.excluded_s, options.referred) == (56, ((2, 5),), False)
    assert (options.phases[0].name, options.equation.systolic.b_mmhg) == ("Rest", 26.7)
