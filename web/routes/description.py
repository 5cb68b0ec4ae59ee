"""The API's own description."""

import msgspec
from flask import Response

from web import openapi
from web.api import JSON, Routes

routes = Routes("Device")


@routes.get("/openapi.json", produces=(JSON,))
def describe() -> Response:
    """Read this document."""
    return Response(msgspec.json.encode(openapi.document()), mimetype=JSON)
