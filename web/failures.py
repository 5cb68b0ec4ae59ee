"""The one shape of every error."""

import logging

import msgspec
from flask import Response
from werkzeug.exceptions import HTTPException

from appliance.base import errors
from dsp.notes import Note

log = logging.getLogger(__name__)


class RequestFault(Note, frozen=True, omit_defaults=True):
    """What was wrong with a request."""

    field: str | None = None  # the part at fault, as in `steps[0].name`


class Failure(msgspec.Struct):
    """Why a request was refused."""

    error: RequestFault


class LoginError(errors.PulmoboxError):
    """The password or a token is needed."""


class ForbiddenError(errors.PulmoboxError):
    """The request came from somewhere that may not make it."""


class BusyError(errors.PulmoboxError):
    """Too many clients or attempts at once."""


STATUSES: dict[type[errors.PulmoboxError], int] = {
    errors.InvalidError: 400,
    LoginError: 401,
    ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.TooLargeError: 413,
    BusyError: 429,
    errors.UnavailableError: 503,
}
_HTTP_MESSAGES = {
    404: "The device has nothing at this address. If a page asked for it, reload the page.",
    405: "The device cannot do that at this address. If a page asked for it, reload the page.",
    413: "What was sent is too large for the device.",
}


def failure(error: Exception) -> Response:
    """Return the answer to a request that raised `error`."""
    headers = {}
    if isinstance(error, errors.PulmoboxError):
        status = next((code for kind, code in STATUSES.items() if isinstance(error, kind)), 500)
        cause = RequestFault(error.reason, error.message, error.field)
    elif isinstance(error, HTTPException):
        status = error.code or 500
        message = _HTTP_MESSAGES.get(status, "The device could not read the request. Try again.")
        cause = RequestFault(error.name.lower().replace(" ", "_"), message)
        headers = {name: value for name, value in error.get_headers() if name == "Allow"}
    else:
        log.error("A request failed inside the device.", exc_info=error)
        status = 500
        cause = RequestFault("internal_error", "The device failed. Its log has the details.")
    if status == STATUSES[LoginError]:
        headers["WWW-Authenticate"] = "Bearer"
    body = msgspec.json.encode(Failure(cause))
    return Response(body, status, headers, mimetype="application/json")
