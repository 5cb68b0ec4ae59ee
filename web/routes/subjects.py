"""The people who are measured."""

from typing import Annotated

from msgspec import Meta

from appliance.storage.models import Page, Subject, SubjectDetails
from web.api import Paging, Routes
from web.device import Device

routes = Routes("Subjects")


class SubjectSearch(Paging, kw_only=True):
    """Which subjects are wanted."""

    q: Annotated[str, Meta(max_length=200)] = ""


@routes.get("/subjects")
def search(device: Device, query: SubjectSearch) -> Page[Subject]:
    """List subjects, newest first."""
    return device.store.subjects.page(search=query.q, after=query.after, limit=query.limit)


@routes.post("/subjects", status=201)
def add(device: Device, body: SubjectDetails) -> Subject:
    """Add a subject."""
    return device.store.subjects.add(body)


@routes.get("/subjects/<int:subject_id>")
def read(device: Device, subject_id: int) -> Subject:
    """Read a subject."""
    return device.store.subjects.get(subject_id)


@routes.put("/subjects/<int:subject_id>")
def change(device: Device, subject_id: int, body: SubjectDetails) -> Subject:
    """Change a subject."""
    return device.store.subjects.replace(subject_id, body)


@routes.delete("/subjects/<int:subject_id>")
def remove(device: Device, subject_id: int) -> None:
    """Remove a subject who has no sessions."""
    device.store.subjects.remove(subject_id)
