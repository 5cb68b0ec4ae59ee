"""Examine the visits that a manifest describes, from their files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from appliance.base.clock import system_now
from appliance.base.errors import PulmoboxError
from appliance.formats import folders
from appliance.formats.read import read_recording
from appliance.formats.recording import Recording
from appliance.study.importing.manifest import Manifest, read_manifest
from appliance.study.importing.table import Entry
from dsp.examination.follow_up import follow_up
from dsp.examination.visit import VisitRecording, examine_visit
from dsp.notes import Note
from dsp.results.analysis import Analysis
from dsp.results.examination import Examination, FollowUp
from dsp.results.row import COLUMNS, value_at

if TYPE_CHECKING:
    from pandas import DataFrame

_OF_THE_PERSON = ("age_years", "referred")  # one row of a visit may give these for all
_NOT_OF_A_VISIT = ("split.methods", "split.nsi_percent", "split.snr_db", "extra_sounds")
VISIT_COLUMNS = {
    "subject": "subject",
    "visit": "visit",
    "sites": "sites.*",
    "murmur_loudest_site": "murmur.loudest_site",
    "s2_site": "s2.site",
    "apex_finding": "apex_finding.reason",
    **{
        name: path
        for name, path in COLUMNS.items()
        if path.partition(".")[0] in Examination.__struct_fields__
        and not path.startswith(_NOT_OF_A_VISIT)
    },
}


@dataclass(frozen=True)
class ListedVisit:
    """The rows of a manifest that have one subject and one visit."""

    subject: str
    label: str | None
    dated: datetime | None
    options: dict[Path, dict[str, Any]]  # the fields of `Options` that each file is analysed with
    postures: dict[Path, str | None]
    missing: list[str]  # the files that its other rows name, which are not there


@dataclass(frozen=True)
class ExaminedVisit:
    """A visit's result, and its comparison with the same subject's visit before it."""

    listed: ListedVisit
    recordings: dict[Path, VisitRecording]  # those that could be read
    examination: Examination
    earlier: ListedVisit | None = None
    follow_up: FollowUp | None = None

    def fields(self) -> dict[str, Any]:
        """Return it as JSON, without the recordings' own results."""
        found = {"subject": self.listed.subject, "visit": self.listed.label}
        found |= msgspec.to_builtins(self.examination)
        return found | {"follow_up": msgspec.to_builtins(self.follow_up)}

    def row(self) -> dict[str, object]:
        """Return a value for each of `VISIT_COLUMNS`."""
        fields = self.fields()
        return {name: value_at(fields, path) for name, path in VISIT_COLUMNS.items()}


def examine(folder: str | Path, manifest: str | Path) -> "DataFrame":
    """Examine each subject's visit from the recordings of several sites.

    Args:
        folder: Holds the recordings, in any supported format.
        manifest: A CSV or XLSX file with the column `file`, and any of `subject`, `visit`, `site`,
            `posture`, `age` and `referred`.

    Returns:
        A pandas table with a row for each visit: the murmur and where it is loudest, the form, the
        signs and the verdict of S2, any pressure, the warnings and the version. A file that is
        missing or cannot be read is named in its visit's warnings.

    Raises:
        PulmoboxError: The manifest cannot be read, or none of its rows names a recording.

    Example:
        >>> import pandas, pulmobox, soundfile
        >>> sound = pulmobox.example().signals["PCG_PULMONARY"].samples
        >>> soundfile.write("a.wav", 0.9 * sound / abs(sound).max(), 4000)
        >>> rows = {"file": ["a.wav"], "subject": ["P01"], "site": ["pulmonary"]}
        >>> pandas.DataFrame(rows).to_csv("visits.csv", index=False)
        >>> pulmobox.examine(".", "visits.csv").loc[0, ["subject", "s2_verdict"]].tolist()
        ['P01', 'typical']
    """
    from pandas import DataFrame

    table = Path(manifest)
    found = folders.search([Path(folder)]).recordings
    paths = [path for path in found if path.resolve() != table.resolve()] or found
    visits = visits_of(read_manifest(table, paths, system_now().date()))
    return DataFrame([each.row() for each in _examined(visits)], columns=list(VISIT_COLUMNS))


def visits_of(manifest: Manifest) -> list[ListedVisit]:
    """Return each subject's visits together, in order of date, or else in the table's order.

    A recording with no subject is a subject of its own, and a date stands in for a visit's name.
    """
    subjects: dict[str | Path, dict[str, list[Path]]] = {}
    for path, entry in manifest.entries.items():
        visits = subjects.setdefault(entry.subject.casefold() or path, {})
        visits.setdefault(_label(entry).casefold(), []).append(path)
    missing: dict[tuple[str | Path, str], list[str]] = {}
    for entry in manifest.entries_without_file:
        key = entry.subject.casefold(), _label(entry).casefold()
        missing.setdefault(key, []).append(entry.file or f"The file of row {entry.row}")
    listed = []
    for subject, visits in subjects.items():
        own = [
            _listed(manifest, paths, missing.get((subject, label), []))
            for label, paths in visits.items()
        ]
        dates = [each.dated.date() for each in own if each.dated]
        order = sorted(range(len(own)), key=dates.__getitem__) if len(dates) == len(own) else None
        listed += [own[at] for at in order] if order else own
    return listed


def analyse_file(recording: Recording, given: Mapping[str, Any], *, figures: bool) -> Analysis:
    """Analyse one recording with what its file knows, and with these fields of `Options`."""
    from dsp.pipeline.analysis import analyse

    return analyse(recording.signals, recording.analysis_options(**given), figures=figures)


def conclude_visit(
    listed: ListedVisit, results: Mapping[Path, Analysis | str], last: ExaminedVisit | None
) -> ExaminedVisit:
    """Return a visit from each file's result, or the message of its failure.

    `last` is the visit that was examined before it, of any subject.
    """
    recordings = {
        path: VisitRecording(result, listed.postures[path])
        for path, result in results.items()
        if isinstance(result, Analysis)
    }
    unread = [
        Note("unread_file", f"{path.name} was left out. {message}")
        for path, message in results.items()
        if isinstance(message, str)
    ]
    unread += [Note("missing_file", f"{name} was not found.") for name in listed.missing]
    found = examine_visit(list(recordings.values()))
    found = msgspec.structs.replace(found, warnings=(*unread, *found.warnings))
    if last is None or last.listed.subject.casefold() != listed.subject.casefold():
        return ExaminedVisit(listed, recordings, found)
    return ExaminedVisit(listed, recordings, found, last.listed, follow_up(last.examination, found))


def _examined(visits: Sequence[ListedVisit]) -> Iterator[ExaminedVisit]:
    last = None
    for listed in visits:
        results: dict[Path, Analysis | str] = {}
        for path, given in listed.options.items():
            try:
                results[path] = analyse_file(read_recording(path), given, figures=False)
            except PulmoboxError as error:
                results[path] = error.message
        yield (last := conclude_visit(listed, results, last))


def _label(entry: Entry) -> str:
    return str(entry.circumstances.get("visit") or (entry.dated.date() if entry.dated else ""))


def _listed(manifest: Manifest, paths: Sequence[Path], missing: list[str]) -> ListedVisit:
    entries, options = [manifest.entries[p] for p in paths], [manifest.options(p) for p in paths]
    shared = {
        name: own[name] for own in reversed(options) for name in _OF_THE_PERSON if name in own
    }
    return ListedVisit(
        subject=entries[0].subject or manifest.names[paths[0]],
        label=_label(entries[0]) or None,
        dated=next((entry.dated for entry in entries if entry.dated), None),
        options={path: shared | own for path, own in zip(paths, options, strict=True)},
        postures={
            path: entry.circumstances.get("posture")
            for path, entry in zip(paths, entries, strict=True)
        },
        missing=missing,
    )
