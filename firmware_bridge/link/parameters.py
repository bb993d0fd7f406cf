"""A script's parameter reads and writes, sent only in the time that a radio's budget leaves over."""

import difflib
import struct
from collections.abc import Mapping
from dataclasses import dataclass

from firmware_bridge.link.session import Session
from firmware_bridge.messages import AskParameter, Parameter, Report
from firmware_bridge.wire import packets

_PATIENCE = 0.3  # s for a reply
_TRIES = 6


@dataclass(slots=True)
class _Request:
    value: float | None
    tries: int = 0
    due: float = 0.0


class Parameters:
    """A newer write replaces one that is waiting, so no more can wait than there are parameters."""

    def __init__(self, sessions: Mapping[str, Session], rate: float, reports: list[Report]) -> None:
        self._sessions, self._rate, self._reports = sessions, rate, reports
        self._waiting: dict[tuple[str, str], _Request] = {}
        self._credit = 0.0

    def ask(self, asked: AskParameter) -> None:
        key, profile = (asked.drone, asked.name), self._sessions[asked.drone].profile
        param = profile.params.get(asked.name) if profile else None
        if profile is None:
            self._fail(key, "the drone is not connected")
        elif param is None:
            close = difflib.get_close_matches(asked.name, profile.params, 1)
            self._fail(
                key, "its firmware has no such parameter" + "".join(f"; did you mean {c}?" for c in close)
            )
        elif asked.value is None:
            self._waiting.setdefault(key, _Request(None))  # the reply to a write will do
        elif not (param.writable and param.holds(asked.value)):
            self._fail(key, f"it cannot hold {asked.value:g}" if param.writable else "it is read-only")
        else:
            self._waiting[key] = _Request(asked.value)

    def send(self, now: float, elapsed: float) -> list[Session]:
        """Post those that there is time for, and return their sessions."""
        self._credit = min(self._credit + self._rate * elapsed, max(1.0, self._rate * elapsed))
        posted = []
        for key, request in list(self._waiting.items()):
            session = self._sessions[key[0]]
            self._take_reply(key, request, session)
            if key not in self._waiting or now < request.due or self._credit < 1:
                continue
            if request.tries == _TRIES or session.profile is None:
                del self._waiting[key]
                self._fail(key, "the drone did not answer")
                continue
            param, value = session.profile.params[key[1]], request.value
            session.parameter_replies.pop(param.ident, None)
            packet = (
                packets.read_param(param.ident)
                if value is None
                else packets.write_param(param.ident, param.pack(value))
            )
            session.post(packet, now)
            request.tries, request.due, self._credit = request.tries + 1, now + _PATIENCE, self._credit - 1
            posted.append(session)
        return posted

    def _take_reply(self, key: tuple[str, str], request: _Request, session: Session) -> None:
        param = session.profile.params[key[1]] if session.profile and request.tries else None
        data = session.parameter_replies.get(param.ident, b"") if param else b""
        if (
            param
            and len(data) == struct.calcsize(param.layout)
            and (request.value is None or data == param.pack(request.value))
        ):
            del self._waiting[key]
            self._reports.append(Parameter(*key, *struct.unpack(param.layout, data)))

    def _fail(self, key: tuple[str, str], problem: str) -> None:
        self._reports.append(Parameter(*key, None, problem))
