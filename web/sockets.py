"""Live frames and state, over Socket.IO. A client that falls behind misses frames."""

import contextlib
import socket
from dataclasses import dataclass
from functools import partial

import msgspec
from engineio.payload import Payload
from flask import Flask, request
from flask_socketio import SocketIO
from werkzeug import Request

from appliance.ipc.messages import DisplayFrame, State
from web.device import Device

WINDOW = 40  # frames that a client may leave unacknowledged: two seconds
PING_S = 5
PING_PATIENCE_S = 10
MAX_MESSAGE_BYTES = 1000  # clients send only acknowledgements


@dataclass
class _Client:
    handshake: Request
    sent: int = 0
    acknowledged: int = 0

    def acknowledge(self, number: int, *_answer: object) -> None:
        """Count every earlier frame too, so that one lost on the way costs no room for good."""
        self.acknowledged = max(self.acknowledged, number)


class LiveSockets:
    """Sends `frame` and `state` to each client that is logged in."""

    def __init__(self, app: Flask, device: Device) -> None:
        self._device = device
        self._clients: dict[str, _Client] = {}
        Payload.max_decode_packets = 2 * WINDOW  # one poll may acknowledge every frame in flight
        self._server = SocketIO(
            app,
            async_mode="threading",
            transports=["websocket", "polling"],  # polling is for a tablet that refuses the other
            allow_upgrades=False,
            cors_allowed_origins=[],  # the gate has checked the origin, and sends no CORS headers
            ping_interval=PING_S,
            ping_timeout=PING_PATIENCE_S,
            max_http_buffer_size=MAX_MESSAGE_BYTES,
            async_handlers=False,
        )
        self._server.on_event("connect", self._join)
        self._server.on_event("disconnect", self._leave)

    def send_frame(self, frame: DisplayFrame) -> None:
        """Send a frame to each client that has room for it."""
        message = msgspec.to_builtins(frame, builtin_types=[bytes])
        for name, client in list(self._clients.items()):
            if client.sent - client.acknowledged < WINDOW:
                client.sent += 1
                acknowledge = partial(client.acknowledge, client.sent)
                self._server.emit("frame", message, to=name, callback=acknowledge)

    def send_state(self, state: State) -> None:
        """Send the state to each client, and drop those whose login or token has ended."""
        message = msgspec.to_builtins(state)
        for name, client in list(self._clients.items()):
            if self._device.admits(client.handshake):
                self._server.emit("state", message, to=name)
            else:
                self._server.server.disconnect(name)

    def send_changes(self, topics: list[str]) -> None:
        """Tell each client which stored things have changed, so that open screens load them."""
        for name in list(self._clients):
            self._server.emit("changed", topics, to=name)

    def _join(self, _auth: object = None) -> bool:
        handshake = Request(request.environ, populate_request=False)
        if not self._device.admits(handshake):
            return False
        self._clients[_client_name()] = _Client(handshake)
        return True

    def _leave(self, _reason: object = None) -> None:
        client = self._clients.pop(_client_name(), None)
        # A tablet that vanished never closes its end, and would hold a thread until TCP gave up.
        # A polling client's connection may by now be carrying another request, even Stop.
        if client and client.handshake.args.get("transport") == "websocket":
            with contextlib.suppress(OSError, KeyError):
                # Not TLS's own shutdown, which would pull the session from under the reader.
                socket.socket.shutdown(
                    client.handshake.environ["gunicorn.socket"], socket.SHUT_RDWR
                )


def _client_name() -> str:
    return str(getattr(request, "sid"))  # noqa: B009 - Flask-SocketIO adds it to the request
