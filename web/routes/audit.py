"""Who did what."""

from appliance.storage.models import AuditEntry, Page
from web.api import Paging, Routes
from web.device import Device

routes = Routes("Device")


@routes.get("/audit")
def entries(device: Device, query: Paging) -> Page[AuditEntry]:
    """List the audit trail, newest first."""
    return device.store.audit.page(after=query.after, limit=query.limit)
