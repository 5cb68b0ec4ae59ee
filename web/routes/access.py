"""Logging in, the password and API tokens."""

from collections.abc import Callable
from typing import Annotated, Literal

import msgspec
from flask import Response, after_this_request, request
from msgspec import Meta, Struct

from appliance.base.errors import ConflictError
from appliance.storage.access import Token
from appliance.storage.models import Name, Page
from dsp.version import VERSION
from web import auditing
from web.api import Routes
from web.device import Device
from web.failures import LoginError
from web.logins import COOKIE, LOGIN_S
from web.refusals import NOT_BLANK

routes = Routes("Access")

MAX_TOKENS = 50
WRONG_PASSWORD = "That is not the device's password."

HardwarePart = Literal["ecg", "doppler", "airway", "power_switch"]
Secret = Annotated[str, Meta(max_length=200)]
NewPassword = Annotated[str, Meta(min_length=8, max_length=200)]


class Standing(Struct):
    """What the page must know before it shows anything."""

    login_required: bool
    logged_in: bool
    needs_first_password: bool
    simulated: bool
    version: str
    parts: tuple[HardwarePart, ...]  # what is fitted, so that the page offers nothing else


class Login(Struct, forbid_unknown_fields=True):
    """The device's password."""

    password: Secret


class FirstLogin(Struct, forbid_unknown_fields=True):
    """The code that the installer or `pulmobox password` printed, and the password to set."""

    code: Secret
    password: NewPassword


class PasswordChange(Struct, forbid_unknown_fields=True):
    """The present password, and the next. API tokens are revoked unless they are to be kept."""

    password: Secret
    new_password: NewPassword
    keep_tokens: bool = False


class TokenRequest(Struct, forbid_unknown_fields=True):
    """What a token is for."""

    name: Annotated[Name, Meta(pattern=NOT_BLANK)]


class NewToken(Token):
    """A token with its secret, which cannot be read again."""

    secret: str


@routes.get("/login", open=True)
def standing(device: Device) -> Standing:
    """Say whether this client must log in."""
    settings = device.settings
    fitted: dict[HardwarePart, bool] = {
        "ecg": settings.has_ecg,
        "doppler": settings.doppler is not None,
        "airway": settings.airway is not None,
        "power_switch": not settings.desktop,
    }
    return Standing(
        login_required=settings.web.login,
        logged_in=device.admits(request),
        needs_first_password=settings.web.login and device.store.access.password_digest() is None,
        simulated=settings.simulated,
        version=VERSION,
        parts=tuple(part for part, is_fitted in fitted.items() if is_fitted),
    )


@routes.post("/login", open=True)
def log_in(device: Device, body: Login) -> None:
    """Log in."""
    _check_password(device, body.password)
    _begin_login(device)


@routes.post("/login/first", open=True)
def set_first_password(device: Device, body: FirstLogin) -> None:
    """Set the first password, and log in."""
    access = device.store.access
    wrong = LoginError(
        "wrong_code",
        "That is not the code. “pulmobox password” on the device makes a new one.",
        field="code",
    )
    _guess(device, lambda: access.is_code(body.code), wrong)
    access.set_password(body.password)
    _begin_login(device)


@routes.delete("/login")
def log_out(device: Device) -> None:
    """Log out."""
    device.logins.end(request.cookies.get(COOKIE, ""))


@routes.put("/password")
def change_password(device: Device, body: PasswordChange) -> None:
    """Change the password, which logs every other client out.

    That includes the scripts with an API token, unless `keep_tokens` is set.
    """
    _check_password(device, body.password)
    access = device.store.access
    tokens = len(access.tokens())
    access.set_password(body.new_password, keep_tokens=body.keep_tokens)
    auditing.note({"tokens": tokens}, {"tokens": len(access.tokens())})
    _begin_login(device)


@routes.get("/tokens")
def list_tokens(device: Device) -> Page[Token]:
    """List the API tokens."""
    return Page(device.store.access.tokens())


@routes.post("/tokens", status=201)
def add_token(device: Device, body: TokenRequest) -> NewToken:
    """Make an API token."""
    access = device.store.access
    if len(access.tokens()) >= MAX_TOKENS:
        raise ConflictError("too_many_tokens", f"There are {MAX_TOKENS} tokens. Revoke one first.")
    token_id, secret = access.add_token(body.name)
    token = next(token for token in access.tokens() if token.id == token_id)
    return NewToken(**msgspec.structs.asdict(token), secret=secret)


@routes.delete("/tokens/<int:token_id>")
def revoke_token(device: Device, token_id: int) -> None:
    """Revoke an API token."""
    device.store.access.remove_token(token_id)


def _check_password(device: Device, password: str) -> None:
    wrong = LoginError("wrong_password", WRONG_PASSWORD, field="password")
    _guess(device, lambda: device.store.access.is_password(password), wrong)


def _guess(device: Device, is_right: Callable[[], bool], wrong: LoginError) -> None:
    """Check a secret. The brake on guessing also bounds the entries that wrong ones make."""
    try:
        device.logins.guess(str(request.remote_addr), is_right, wrong)
    except LoginError:
        auditing.enter(device, f"Give a wrong {wrong.field}", auditing.actor(device))
        raise


def _begin_login(device: Device) -> None:
    secret = device.logins.begin()

    @after_this_request
    def set_cookie(response: Response) -> Response:
        secure = request.is_secure
        response.set_cookie(
            COOKIE, secret, LOGIN_S, secure=secure, httponly=True, samesite="Strict"
        )
        return response
