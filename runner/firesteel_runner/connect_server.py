"""The calls that open, check and end sessions on a Connect server. Unlike PySpark's, none retries for minutes."""

from __future__ import annotations

import itertools
import re
import time
import uuid
from contextlib import suppress
from functools import cached_property
from typing import Iterable

import grpc
from google.protobuf.message import DecodeError
from pyspark.sql.connect import proto
from pyspark.sql.connect.client import DefaultChannelBuilder

from .connect_ledger import Session, nth_session_id
from .job import Connect
from .outcome import JobError, log

PATIENCE_SECONDS = 30
_CHANNEL_OPTIONS = [
    # A proxy in the job's variables is for its package index.
    ("grpc.enable_http_proxy", 0),
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
]


class _PlainChannels(DefaultChannelBuilder):  # type: ignore[misc]
    # PySpark would turn TLS on if the job's variables include SPARK_CONNECT_AUTHENTICATE_TOKEN.
    secure = False


class Server:
    """It connects at its first call, which must come after the fork."""

    def __init__(self, connect: Connect, token: str) -> None:
        self.name, self._address, self._user = connect["server"], connect["address"], connect["userID"]
        self._token = token
        # gRPC would quote such a token in its error.
        if not re.fullmatch(r"[ -~]*", token):
            message = f"The token of {self.name} has a line break, or another character that a header cannot have"
            raise JobError("ServerRefusedToken", f"{message}; correct its Secret, and restart the server")

    def channels(self, session_id: str | None = None) -> DefaultChannelBuilder:
        builder = _PlainChannels(f"sc://{self._address}", _CHANNEL_OPTIONS)
        builder.set("user_id", self._user)
        builder.set("session_id", session_id)
        if self._token:
            builder.set("authorization", f"Bearer {self._token}")
        return builder

    @cached_property
    def _stub(self) -> proto.SparkConnectServiceStub:
        return proto.SparkConnectServiceStub(self.channels().toChannel())

    def _call(self, method: str, session: Session, seconds: float | None, **fields: object) -> proto.ConfigResponse:
        request = getattr(proto, f"{method}Request")(session_id=session.id, **fields)
        request.user_context.user_id = self._user
        if session.server_side_id and hasattr(request, "client_observed_server_side_session_id"):
            request.client_observed_server_side_session_id = session.server_side_id
        return getattr(self._stub, method)(request, metadata=self.channels().metadata(), timeout=seconds)

    def _unreachable(self, error: grpc.RpcError) -> JobError:
        message = f"The Connect server {self.name} cannot be reached at {self._address} ({error.details()[:300]})"
        return JobError("ServerUnreachable", f"{message}; check it with `firesteel status`, and the network policies")

    def open(self, session_id: str) -> Session:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                # A server that has just started takes a while over its first session.
                answer = self._call("Config", Session(session_id), 4 * PATIENCE_SECONDS, operation={"get": {}})
                return Session(session_id, answer.server_side_session_id)
            except grpc.RpcError as error:
                if error.code() == grpc.StatusCode.UNAUTHENTICATED:
                    problem = "refused the job's token" if self._token else "asks for a token, and the job has none"
                    fix = "set its SPARK_CONNECT_AUTHENTICATE_TOKEN from a Secret, and restart it if that has changed"
                    raise JobError("ServerRefusedToken", f"The Connect server {self.name} {problem}; {fix}") from None
                if error.code() != grpc.StatusCode.UNAVAILABLE or time.monotonic() > deadline:
                    raise self._unreachable(error) from None
            time.sleep(0.2)

    def state_of(self, session: Session, seconds: float = 5) -> str:
        """open, closed, unknown (to this server), unreachable or slow. Asking also keeps the session from expiring.

        Most calls create the session that they name. Releasing an operation that never was does not.
        """
        try:
            answer = self._call("ReleaseExecute", session, seconds, operation_id=str(uuid.uuid4()), release_all={})
        except grpc.RpcError as error:
            if "INVALID_HANDLE.SESSION_" in error.details():
                return "closed" if "SESSION_CLOSED" in error.details() else "unknown"
            # Only a server that has started again can have another token.
            states = {"UNAUTHENTICATED": "unknown", "UNAVAILABLE": "unreachable"}
            return states.get(error.code().name, "slow")
        # A call of the job's may have created a session of the same id on a restarted server.
        return "open" if session.server_side_id in (None, answer.server_side_session_id) else "unknown"

    def release(self, session: Session, seconds: float) -> bool:
        """Returns once the session's streaming queries have stopped. It does nothing to a session that is not there."""
        try:
            self._call("ReleaseSession", session, seconds)
        except grpc.RpcError:
            return False
        return True

    def _is_working(self, session: Session, seconds: float) -> bool:
        """An interrupted operation counts as running until it has cancelled its Spark jobs. Older Sparks do not tell."""
        if not hasattr(proto, "GetStatusRequest"):
            return False
        try:
            statuses = self._call("GetStatus", session, seconds, operation_status={}).operation_statuses
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.UNIMPLEMENTED:
                raise
            return False
        return any(status.state == status.OPERATION_STATE_RUNNING for status in statuses)

    def end(self, session: Session, seconds: float, cached: Iterable[bytes] = ()) -> bool:
        """Stops an open session's queries and streams, and releases it once they have stopped.

        Tells whether that took less than about `seconds`. If not, the session stays, so that the next attempt waits.
        """
        deadline = time.monotonic() + seconds
        try:
            self._call("Interrupt", session, seconds, interrupt_type="INTERRUPT_TYPE_ALL")
            while self._is_working(session, seconds):
                if time.monotonic() > deadline:
                    return False
                time.sleep(0.05)
        except grpc.RpcError:
            return False
        # The cache is the server's. It would outlive the session, and give a later job this one's stale data.
        for plan in cached:
            with suppress(grpc.RpcError, DecodeError):
                self._call("AnalyzePlan", session, seconds, unpersist={"relation": proto.Relation.FromString(plan)})
        return self.release(session, seconds)

    def end_attempt(self, first_session_id: str) -> None:
        """Ends what an earlier attempt has left, however long its work takes to stop."""
        for number in itertools.count():
            session = Session(nth_session_id(first_session_id, number))
            state = self._settled_state(session)
            # The server remembers only so many closed sessions, and forgets an attempt's first one first.
            if state == "unknown" and number:
                return
            while state == "open":
                log(f"Stopping what an earlier attempt has left on {self.name}.")
                if self.end(session, PATIENCE_SECONDS):
                    break
                time.sleep(1)
                state = self._settled_state(session)

    def _settled_state(self, session: Session) -> str:
        state = self.state_of(session, PATIENCE_SECONDS)
        if state in ("unreachable", "slow"):
            message = f"The Connect server {self.name} stopped answering before the job began"
            raise JobError("ServerUnreachable", f"{message}; check it with `firesteel status`")
        return state
