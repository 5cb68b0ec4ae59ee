"""The report of one recording: one page for a doctor, and an appendix if it is asked for.

A manoeuvre, a lung Doppler examination and long notes each add to that page.
"""

from collections.abc import Iterator
from statistics import median
from typing import Any

from reportlab.platypus import KeepTogether, PageBreak, Spacer

from appliance.blood_pressure.cuff_calibration import Course
from appliance.documents import glossary, layout, style, wording
from appliance.documents.style import paragraph
from appliance.doppler import report
from appliance.reports import charts, manoeuvre, result_wording, sections
from appliance.reports.cases import Case
from appliance.reports.result_wording import MeasureWording, ResultWording

_SHORT_NOTES = 400  # characters, in at most `_FEW_LINES` lines, stay on the doctor's page
_FEW_LINES = 4
_SOURCES = (
    "The split is the delay between the envelopes of A2 and P2, fitted over all good beats. The "
    "published equation is that of Xu, Durand and Pibarot, Heart 2002;88:76. A pressure's interval "
    "joins the equation's standard error to the split's own uncertainty."
)


def render(case: Case, appendix: bool = False) -> bytes:
    """Return the report as a PDF file."""
    return layout.build(
        lambda: _report(case, appendix),
        title=case.title,
        simulated=case.simulated,
        software=case.software,
    )


def _report(case: Case, appendix: bool) -> Iterator[Any]:
    words = result_wording.describe(case.result)
    opening = list(_opening(case, words))
    examined = [
        *manoeuvre.section(case, case.systemic),
        *(_lung(case) if case.doppler_leads else ()),
    ]
    if examined:
        yield from (*opening, *examined)
        opening = layout.heading("Heart sounds")[1:]
    notes = [*layout.heading("Notes")[1:], paragraph(case.notes)] if case.notes.strip() else []
    are_short = len(case.notes) <= _SHORT_NOTES and len(case.notes.splitlines()) <= _FEW_LINES
    page = [*opening, *_heart(case, words), *(notes if are_short else ())]
    if examined:
        yield PageBreak()
    yield layout.one_page(page)
    yield from () if are_short else notes
    if appendix:
        yield PageBreak()
        yield from _appendix(case, words)


def _opening(case: Case, words: ResultWording) -> Iterator[Any]:
    yield layout.table(case.particulars, (0.13, 0.87), ruled=False)
    if case.danger:
        yield paragraph(case.danger, 11, bold=True, colour=style.BAD, spaceBefore=6)
    for text in (case.ended_early, wording.sentences(case.corrected, words.correction)):
        if text:
            yield paragraph(text, 9, colour=style.WARN, spaceBefore=6)
    yield Spacer(0, 8)


def _heart(case: Case, words: ResultWording) -> Iterator[Any]:
    result = case.result
    if result.whole_beat:
        yield from layout.chart(sections.whole_beat(result.whole_beat, caption=words.beat_caption))
    if _shows_strip(case) and (strip := charts.strip(case)):
        yield from layout.chart(strip)
    yield Spacer(0, 6)
    descriptions = [part for said in words.descriptions for part in sections.statement(said)]
    measures = [*words.measures, *_systemic(case.systemic)]
    if result.figures:
        stack = layout.chart(sections.beat_stack(result.figures.stack))
        yield layout.columns([[stack, descriptions]], (0.52, 0.48), "TOP")
    else:
        yield from descriptions
    if measures:
        yield sections.measures(measures)
    if result.s2 and result.s2.signs:
        yield from (layout.rule(), sections.signs(result.s2.signs))
    if words.verdict:
        yield from (layout.rule(), *sections.statement(words.verdict, 13))
    if words.pressure:
        yield from (layout.rule(), *sections.pressure(words.pressure))
    elif words.withheld:
        yield from (layout.rule(), *sections.statement(words.withheld))
    yield from layout.in_pairs(charts.of_trend(result))
    systemic = [note.message for note in case.systemic.caveats] if case.systemic else []
    if warnings := [
        *case.warnings,
        *words.warnings,
        *systemic * (len(measures) > len(words.measures)),
    ]:
        yield layout.rule()
        yield from map(layout.bullet, warnings)


def _shows_strip(case: Case) -> bool:
    """Return whether the raw signals belong on the doctor's page, rather than in the appendix."""
    result = case.result
    return case.is_episode or bool(result.rhythm) or not (result.whole_beat or result.figures)


def _systemic(course: Course | None) -> Iterator[MeasureWording]:
    """Yield the systemic pressure that the subject's calibration gives, if it gives any."""
    beats = course.beats if course else ()
    if course and (mmhg := [b.systolic_mmhg for b in beats if b.systolic_mmhg is not None]):
        remark = f"±{wording.number(course.margin_mmhg)}, by calibration"
        text = wording.number(median(mmhg))
        yield MeasureWording(name="Systemic systolic", text=text, unit="mmHg", remark=remark)


def _lung(case: Case) -> Iterator[Any]:
    if not (result := case.doppler):
        return
    yield from layout.heading("Lung Doppler")
    if result.message:
        yield paragraph(result.message, 9.5, colour=style.WARN, spaceAfter=8)
    if rows := list(report.findings(result)):
        yield layout.table(rows, layout.FINDING_SHARES, strong=1)
    yield Spacer(0, 6)
    yield from map(layout.bullet, report.caveats(result))
    if result.features:
        shares = (0.28, 0.24, 0.24, 0.24)
        features = layout.table(report.features(result), shares, report.FEATURE_HEADINGS)
        yield KeepTogether([Spacer(0, 6), features, Spacer(0, 6)])
    yield from layout.in_pairs(report.charts(result))


def _appendix(case: Case, words: ResultWording) -> Iterator[Any]:
    yield paragraph("Appendix", 15, bold=True, spaceAfter=6)
    if not _shows_strip(case) and (strip := charts.strip(case)):
        yield from layout.chart(strip)
    if words.methods:
        yield from layout.heading("The published methods")
        rows = [(each.name, each.split, each.details()) for each in words.methods]
        yield layout.table(rows, (0.17, 0.13, 0.7), ("Method", "Split", "Also found"), strong=1)
        yield layout.small(_SOURCES, spaceBefore=4, spaceAfter=8)
    yield from layout.in_pairs(charts.of_methods(case.result))
    if (pressure := words.pressure) and pressure.other_bands:
        scale = sections.pressure_scale(pressure.other_bands, pressure.scale_top_mmhg)
        heading = layout.heading("Mean and diastolic pressure")[-1]
        yield KeepTogether([heading, scale, layout.small(pressure.other_remark)])
    if words.phases:
        headings = tuple(words.phases[0])
        shares = (0.22, *[0.78 / (len(headings) - 1)] * (len(headings) - 1))
        yield from layout.heading("Phases")
        yield layout.table((tuple(row.values()) for row in words.phases), shares, headings)
    if words.quality:
        yield from layout.heading("Signal quality")
        yield layout.table(words.quality.items(), (0.4, 0.6))
    if not case.doppler_leads:
        yield from _lung(case)
    terms = ["s2", "a2", "p2", "nsi", "reference_interval", "interval"]
    terms += ["closing_pressure"] * bool(case.doppler)
    yield layout.small(glossary.explained(*terms), spaceBefore=10)
