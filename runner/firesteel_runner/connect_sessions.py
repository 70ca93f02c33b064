"""Makes every SparkSession that the job's code asks for a session of this attempt on the Connect server."""

from __future__ import annotations

import itertools
import queue
import re
import threading
import zlib
from concurrent.futures import Future
from contextlib import suppress
from typing import Callable, Mapping

from pyspark.sql import SparkSession as AnySession
from pyspark.sql.connect import proto
from pyspark.sql.connect.client import SparkConnectClient, core
from pyspark.sql.connect.client.reattach import ExecutePlanResponseReattachableIterator
from pyspark.sql.connect.client.retries import DefaultPolicy
from pyspark.sql.connect.session import SparkSession
from pyspark.sql.connect.streaming.readwriter import DataStreamWriter

from .connect_artifacts import Artifacts
from .connect_ledger import Ledger, Session, nth_session_id
from .connect_server import PATIENCE_SECONDS, Server
from .job import Connect
from .outcome import log

# The server never frees a scheduler pool, so jobs share this many names.
_POOLS = 256
_HADOOP_PREFIX = "spark.hadoop."
_STOPPED_CONTEXT = re.compile("SparkContext (was|has been) shut ?down|on a stopped SparkContext")
_CHOOSES_SERVER = ("spark.master", "spark.remote", "spark.api.mode")


class _ReleaseThread:
    """Tells the server which results it may drop. PySpark's pools are as large as the node, and hold up Python's exit."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[tuple[Callable[[], None], Future[None]]] = queue.SimpleQueue()
        threading.Thread(target=self._run, daemon=True).start()

    def submit(self, call: Callable[[], None]) -> Future[None]:
        done: Future[None] = Future()
        self._calls.put((call, done))
        return done

    def _run(self) -> None:
        while True:
            call, done = self._calls.get()
            # PySpark's calls catch their own errors.
            done.set_result(call())


def _take_over_errors(ledger: Ledger) -> None:
    """As in a driver, an error that PySpark has a class for comes without the JVM's hundred frames, unless asked for."""
    convert = core.convert_exception

    def convert_exception(*args: object, **kwargs: object) -> object:
        error = convert(*args, **kwargs)
        if type(error).__name__ in ("SparkException", "UnknownException", "SparkConnectGrpcException"):
            error._display_stacktrace = bool(error.getStackTrace())
        # A server that is shutting down still answers for a moment after its SparkContext has stopped.
        if _STOPPED_CONTEXT.search(str(error)):
            ledger.note_stopped_server()
        return error

    def is_asked_for(client: SparkConnectClient) -> bool:
        with suppress(Exception):
            return bool(client.get_configs("spark.sql.pyspark.jvmStacktrace.enabled") == ("true",))
        return False

    core.convert_exception, SparkConnectClient._display_server_stack_trace = convert_exception, is_asked_for


class Sessions:
    def __init__(self, connect: Connect, server: Server, ledger: Ledger, artifacts: Artifacts) -> None:
        self._connect, self._server, self._ledger, self._artifacts = connect, server, ledger, artifacts
        self._numbers = itertools.count()
        self._ignored: set[str] = set()
        self._unclaimed: list[SparkSession] = []

    def _next_id(self) -> str:
        return nth_session_id(self._connect["sessionID"], next(self._numbers))

    def _adopt(self, spark: SparkSession, session: Session) -> SparkSession:
        self._ledger.add(session)
        client = spark.client
        # With this in each request, a restarted server refuses a statement that the client sends again.
        client._server_session_id = session.server_side_id
        client.set_retry_policies([DefaultPolicy(max_retries=PATIENCE_SECONDS + 2, max_backoff=1000)])

        def release() -> None:
            """A session that was lost stays in the ledger, from which the parent process tells why the job failed."""
            cached = self._ledger.cached(session)
            if self._server.state_of(session) == "open" and self._server.end(session, PATIENCE_SECONDS, cached):
                self._ledger.remove(session)

        analyze = client._analyze

        def analyze_and_note(method: str, **fields: proto.Relation) -> object:
            answer = analyze(method, **fields)
            if method in ("persist", "unpersist"):
                plan = fields["relation"].SerializeToString(deterministic=True)
                self._ledger.note_cached(session, plan, is_cached=method == "persist")
            return answer

        client.release_session, client._analyze = release, analyze_and_note
        return spark

    def _connected(self) -> SparkSession:
        session = self._server.open(self._next_id())
        return self._adopt(SparkSession(self._server.channels(session.id)), session)

    def _furnished(self, spark: SparkSession) -> SparkSession:
        pool = f"firesteel-{zlib.crc32(self._connect['sessionID'].encode()) % _POOLS}"
        self._configure(spark, {"spark.scheduler.pool": pool, **self._connect["conf"]})
        self._artifacts.add_to(spark)
        return spark

    def _configure(self, spark: SparkSession, settings: Mapping[str, str | None]) -> None:
        # A session hands its settings to Hadoop as they are, and only a new SparkContext takes the prefix off.
        hadoop = {key[len(_HADOOP_PREFIX) :]: settings[key] for key in settings if key.startswith(_HADOOP_PREFIX)}
        wanted = {key: value for key, value in {**hadoop, **settings}.items() if key not in _CHOOSES_SERVER}
        ignored = set(settings) - set(wanted)
        if wanted:
            pairs = [{"key": key, "value": value} for key, value in wanted.items()]
            answer = spark.client.config(proto.ConfigRequest.Operation(set={"pairs": pairs, "silent": True}))
            for key, warning in itertools.product(wanted, answer.warnings):
                if warning.startswith(f"Failed to set {key} to "):
                    if "CANNOT_MODIFY" in warning:
                        ignored.add(key)
                    else:
                        # Raises Spark's own error for a value that is wrong.
                        spark.conf.set(key, wanted[key])
        if ignored - self._ignored:
            names = ", ".join(sorted(ignored - self._ignored))
            log(f"Warning: a job cannot change these settings of the server {self._server.name}: {names}.")
            self._ignored |= ignored

    def _create(self, builder: SparkSession.Builder) -> SparkSession:
        spark = self._unclaimed.pop() if self._unclaimed else self._furnished(self._connected())
        SparkSession._set_default_and_active_session(spark)
        self._configure(spark, builder._options)
        return spark

    def _get_or_create(self, builder: SparkSession.Builder) -> SparkSession:
        with SparkSession._lock:
            spark = SparkSession.getActiveSession() or SparkSession._default_session
            if not spark or spark.is_stopped:
                return self._create(builder)
            self._configure(spark, builder._options)
            return spark

    def _take_over_pyspark(self) -> None:
        for builder in (AnySession.Builder, SparkSession.Builder):
            builder.create = lambda builder: self._create(builder)
            builder.getOrCreate = lambda builder: self._get_or_create(builder)
        SparkSession.Builder.enableHiveSupport = AnySession.Builder.enableHiveSupport
        SparkSession.newSession = lambda _: self._furnished(self._connected())
        clone = getattr(SparkSession, "cloneSession", None)
        if clone:

            def clone_session(spark: SparkSession, new_session_id: str | None = None) -> SparkSession:
                copy = clone(spark, new_session_id or self._next_id())
                return self._adopt(copy, self._server.open(copy.session_id))

            SparkSession.cloneSession = clone_session
        foreach_batch = DataStreamWriter.foreachBatch
        DataStreamWriter.foreachBatch = lambda writer, func: foreach_batch(
            writer, self._artifacts.with_python_path(func, writer._session.client._server_session_id)
        )
        ExecutePlanResponseReattachableIterator._release_thread_pool = _ReleaseThread()
        # At exit this would run one more command, for models that go with the session anyway.
        SparkConnectClient._cleanup_ml_cache = lambda _: None
        _take_over_errors(self._ledger)

    def start(self) -> None:
        """Returns once the earlier attempts' work has stopped, and the first session is ready for the job's code."""
        self._take_over_pyspark()
        spark = self._connected()
        for earlier in self._connect["earlierSessionIDs"]:
            self._server.end_attempt(earlier)
        log(f"Running on the Connect server {self._server.name}, in the session {self._connect['sessionID']}.")
        self._unclaimed.append(self._furnished(spark))
