"""Read a recording from any supported file. A format's library is imported only when needed."""

import importlib
from pathlib import Path

import numpy as np

from appliance.errors import InvalidError, NotFoundError, PulmoboxError
from appliance.formats import limits, naming
from appliance.formats.recording import Contents, ReadOptions, Recording, Track, damaged
from dsp import channels as ch
from dsp.signal import Floats, Signal

# Each ending's module in `readers`.
READERS = {
    ".hea": "wfdb_record",
    ".wav": "sound",
    ".flac": "sound",
}

_MILLIVOLTS = {"v": 1e3, "volt": 1e3, "volts": 1e3, "mv": 1.0, "uv": 1e-3, "μv": 1e-3, "nv": 1e-6}
_MMHG = {
    "mmhg": 1.0,
    "torr": 1.0,
    "cmh2o": 0.735559,
    "mbar": 0.750062,
    "hpa": 0.750062,
    "kpa": 7.50062,
    "pa": 0.00750062,
}


def read_recording(path: Path, options: ReadOptions | None = None) -> Recording:
    """Return the usable channels of a file, or raise PulmoboxError with the cause and the cure."""
    try:
        return _recording(_contents(Path(path)), options or ReadOptions())
    except PulmoboxError:
        raise
    except PermissionError as error:
        raise InvalidError("unreadable", "The file may not be read. Check its owner.") from error
    except MemoryError as error:
        raise InvalidError(
            "too_large", "The recording does not fit this computer's memory. Export a part of it."
        ) from error
    except Exception as error:  # the formats' libraries raise every kind for a malformed file
        cause = " ".join(str(error).split())[:120].rstrip(".") or type(error).__name__
        raise damaged(f"The file is damaged, or not of the kind its name says ({cause})") from error


def header_of(path: Path) -> Path:
    """Return the WFDB header of a record that is named by its .dat file, or with no ending."""
    if path.suffix.lower() in READERS:
        return path
    header = path.parent / f"{path.name.removesuffix('.dat')}.hea"
    return header if header.is_file() else path


def _contents(path: Path) -> Contents:
    path = header_of(path)
    if not path.is_file():
        raise NotFoundError("not_found", "There is no such file. Check its name and folder.")
    if path.suffix.lower() not in READERS:
        raise InvalidError(
            "unknown_format",
            f"This kind of file cannot be read. Give one that ends in {', '.join(READERS)}.",
        )
    size = path.stat().st_size
    if size == 0:
        raise InvalidError("empty", "The file is empty. Copy or export it again.")
    limits.check_bytes(size)
    reader = importlib.import_module(f"appliance.formats.readers.{READERS[path.suffix.lower()]}")
    contents: Contents = reader.contents(path)
    limits.check_channel_count(len(contents.tracks))
    return contents


def _recording(contents: Contents, options: ReadOptions) -> Recording:
    chosen = _choose(contents, options)
    tracks = [contents.tracks[index] for index in chosen.values()]
    rates_hz = [_rate_hz(track, options) for track in tracks]
    limits.check_tracks(tracks, rates_hz)
    distinct = sorted(set(chosen.values()))
    loaded = dict(zip(distinct, contents.load(distinct), strict=True))
    signals, units = {}, {}
    for (name, index), track, rate_hz in zip(chosen.items(), tracks, rates_hz, strict=True):
        samples, units[name] = _in_our_units(name, loaded[index], track.unit)
        signals[name] = Signal(samples, rate_hz)
    notes = contents.notes
    if options.rate_hz and abs(rates_hz[0] / options.rate_hz - 1) > 1e-3:
        notes += (f"The file's own rate, {rates_hz[0]:g} Hz, was used instead of the one given.",)
    return Recording(signals, units, contents.simulated, notes, contents.options)


def _choose(contents: Contents, options: ReadOptions) -> dict[str, int]:
    labels = [track.label for track in contents.tracks]
    chosen = naming.assign(labels, options.channels)
    if not chosen and contents.is_sound:
        names = options.unnamed if len(options.unnamed) == len(labels) else (ch.PCG,)
        if len(names) == len(labels):
            chosen = {name: index for index, name in enumerate(names)}
    if not labels:
        raise InvalidError("no_channels", "The file holds no signals. Give one that does.")
    if not chosen:
        raise InvalidError(
            "no_channels",
            f"No channel is named as an ECG, a heart sound or Doppler: there are "
            f"{naming.listed(labels)}. Name them, as in --channel PCG=1.",
        )
    return chosen


def _rate_hz(track: Track, options: ReadOptions) -> float:
    rate_hz = options.rate_hz if track.rate_hz is None else track.rate_hz
    if rate_hz is None:
        raise InvalidError(
            "no_rate", "The file gives no sample rate and no times. Give the rate with --rate HZ."
        )
    return rate_hz


def _in_our_units(name: str, samples: Floats, unit: str) -> tuple[Floats, str]:
    factors, ours = (_MMHG, "mmHg") if name in (ch.PAW, ch.ABP) else (_MILLIVOLTS, "mV")
    factor = factors.get(unit.casefold().replace(" ", "").replace("₂", "2"))
    if np.isinf(samples).any():
        samples = np.where(np.isinf(samples), np.nan, samples)
    if factor is None:
        return samples, unit
    return (samples if factor == 1 else samples * factor), ours
