"""The report of a visit: one page, from the device or from files."""

from collections.abc import Iterator
from typing import Any

from reportlab.platypus import Spacer

from appliance.documents import layout
from appliance.documents.style import paragraph
from appliance.examination import wording
from appliance.examination.wording import VisitCase
from appliance.reports import sections

_BEAT_HEIGHT = 90  # points


def render(case: VisitCase) -> bytes:
    """Return the report as a PDF file."""
    return layout.build(
        lambda: [layout.one_page(_page(case))], title=case.title, simulated=case.simulated
    )


def _page(case: VisitCase) -> Iterator[Any]:
    found = case.examination
    words = wording.describe(found, case.recordings, case.follow_up)
    particulars = [*case.particulars, ("Indication", case.indication)]
    yield layout.table([row for row in particulars if row[1]], (0.13, 0.87), ruled=False)
    yield from (Spacer(0, 4), layout.rule())
    for said in words.descriptions:
        yield from sections.statement(said)
    yield from layout.in_pairs(
        sections.whole_beat(beat, _BEAT_HEIGHT)._replace(title=title, caption="")
        for title, beat in wording.beats_by_site(case.recordings).items()
    )
    rows = map(wording.recording_row, case.recordings)
    yield layout.table(rows, (0.17, 0.13, 0.32, 0.27, 0.11), wording.RECORDING_HEADINGS)
    yield Spacer(0, 6)
    if found.s2.signs:
        yield sections.signs(found.s2.signs)
    yield from (layout.rule(), *sections.statement(words.verdict, 12))
    if words.pressure:
        yield from (layout.rule(), *sections.pressure(words.pressure))
    elif words.withheld:
        yield from sections.statement(words.withheld)
    if measures := wording.manoeuvre_measures(case.recordings):
        yield from (layout.rule(), paragraph("Manoeuvres", 10.5, bold=True))
        yield from map(layout.bullet, measures)
    if case.follow_up:
        since = "Since the last visit" + f" ({case.earlier_visit})" * bool(case.earlier_visit)
        yield from (layout.rule(), paragraph(since, 10.5, bold=True))
        if changes := [tuple(row.values()) for row in words.changes]:
            yield layout.table(changes, (0.3, 0.12, 0.12, 0.26, 0.2), wording.CHANGE_HEADINGS)
        yield layout.small(words.change_note, spaceBefore=2, spaceAfter=4)
    if words.warnings:
        yield from (layout.rule(), *map(layout.bullet, words.warnings))
    if case.conclusion.strip():
        yield from (layout.rule(), paragraph("The operator’s conclusion", 10.5, bold=True))
        yield paragraph(case.conclusion)
