"""Which column of a lab's table holds each field, judged by its heading and by its cells."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from appliance.base.errors import InvalidError
from appliance.formats.readers import cells
from appliance.study.importing import words
from appliance.study.importing.headings import PULMONARY, TITLES, Claim, Field, Heading
from appliance.study.importing.questions import Answers
from appliance.study.importing.sheets import Sheet

_UNKNOWN = {"nd", "n.d.", "n.a.", "nr", "—", "–", ".", "unknown", "missing", "not done"}
_VOCABULARIES: dict[Field, Callable[[str], object]] = {
    "site": words.site,
    "posture": words.posture,
    "diagnosis": words.diagnosis,
}


def columns_by_field(sheet: Sheet, answers: Answers) -> dict[Field, Heading]:
    """Return the heading that has the best claim to each field, and refuse a tie."""
    chosen: dict[Field, Heading] = {}
    unsure: set[Field] = set()  # such as “Group” and “Outcome”: neither is read
    for heading in sorted(_meant(sheet, answers), key=lambda heading: -heading.claim):
        other = chosen.setdefault(heading.field, heading)
        if other is not heading and other.claim == heading.claim:
            if heading.claim == Claim.VAGUE and heading.field in ("place", "diagnosis"):
                unsure.add(heading.field)
                continue
            raise InvalidError(
                "ambiguous_columns",
                f"The columns “{other.text}” and “{heading.text}” could both be the "
                f"{TITLES[heading.field].lower()}. Rename or remove one.",
            )
    if "date" not in chosen:
        chosen.pop("time", None)
    return {name: heading for name, heading in chosen.items() if name not in unsure}


def cell_text(row: list[str], heading: Heading) -> str:
    """Return a row's cell under a heading, or "" if it is empty or says that nobody knows."""
    text = " ".join(row[heading.column].split()) if heading.column < len(row) else ""
    # Infinity is a calculation gone wrong, and is complained of.
    is_unknown = text.casefold() in _UNKNOWN or (
        cells.is_missing(text) and "inf" not in text.casefold()
    )
    is_initials = heading.field in ("subject", "operator", "name") and text.isalpha()
    return "" if is_unknown and not (is_initials and len(text) == 2) else text


def _meant(sheet: Sheet, answers: Answers) -> Iterator[Heading]:
    """Yield the headings, without those whose cells or whose author say that they mean otherwise.

    "Site" may be the hospital or the place on the chest, and "Diagnosis" may name the disease.
    """
    has_site = any(each.field == "site" and each.claim > Claim.VAGUE for each in sheet.headings)
    for heading in sheet.headings:
        texts = {cell_text(row, heading) for _, row in sheet.rows} - {""}
        is_vague = heading.claim == Claim.VAGUE
        if heading.field == "place" and not (is_vague or has_site) and _speaks(words.site, texts):
            yield heading._replace(field="site")
        elif heading.field == "diagnosis" or (is_vague and heading.field in _VOCABULARIES):
            if _speaks(_VOCABULARIES[heading.field], texts):
                yield heading
        elif not (heading.field in PULMONARY and is_vague and answers.artery == "systemic"):
            yield heading


def _speaks(parse: Callable[[str], object], texts: set[str]) -> bool:
    """Tell whether a column uses some vocabulary. "A" among other letters is no aortic area."""
    known = set()
    for text in texts:
        with suppress(ValueError):
            parse(text)
            known.add(text)
    return 2 * len(known) > len(texts) or any(len(text) > 1 for text in known)
