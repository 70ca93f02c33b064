"""The container's first process. It outlives the job's, so it ends the job's work on the server however that ends."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
import warnings
from contextlib import suppress
from typing import NoReturn

from .connect_ledger import Ledger
from .connect_server import Server
from .outcome import log, report_failure, reported_place

_ENDING = {signal.SIGTERM, signal.SIGINT}
_PASSED_ON = {*_ENDING, signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2}
# The server drops a session that has had no call for an hour, or for as long as its settings say.
_SECONDS_BETWEEN_CALLS = 20
_SECONDS_TO_STOP = 10


class _Parent:
    def __init__(self, server: Server, ledger: Ledger, job_pid: int) -> None:
        self._server, self._ledger, self._job_pid = server, ledger, job_pid
        self._is_ending, self._ending_sessions = threading.Event(), threading.Lock()

    def pass_on(self, number: int, _: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(self._job_pid, number)
        if number in _ENDING:
            self._is_ending.set()

    def watch(self) -> None:
        while not self._is_ending.wait(_SECONDS_BETWEEN_CALLS):
            for session in self._ledger.sessions():
                self._server.state_of(session)
        # The job's own signal handler may carry on, and even open another session.
        while True:
            self._end_sessions()
            time.sleep(0.5)

    def _end_sessions(self) -> set[str]:
        """Gives the states in which it found them."""
        states = set()
        with self._ending_sessions:
            for session in self._ledger.sessions():
                state = self._server.state_of(session)
                states.add(state)
                if state == "unknown":
                    self._server.release(session, _SECONDS_TO_STOP)
                cached = self._ledger.cached(session)
                if state in ("open", "slow") and not self._server.end(session, _SECONDS_TO_STOP, cached):
                    log(f"The job's work on {self._server.name} has not stopped yet.")
                elif state != "unreachable":
                    self._ledger.remove(session)
        return states

    def _wait(self) -> int:
        """A container's first process also inherits every orphan."""
        while True:
            pid, status = os.wait()
            if pid == self._job_pid:
                return 128 + os.WTERMSIG(status) if os.WIFSIGNALED(status) else os.WEXITSTATUS(status)

    def finish(self) -> NoReturn:
        code = self._wait()
        states = self._end_sessions()
        # The client has many errors for a lost session, and the job may have turned them into its own.
        is_lost = states & {"unknown", "unreachable"} or self._ledger.has_server_stopped()
        if is_lost and 0 < code < 128 and not self._is_ending.is_set():
            event = "was restarted" if "unknown" in states else "stopped"
            place = reported_place()
            message = f"The Connect server {self._server.name} {event} under the job"
            message += f", in {place[0].lower()}{place[1:]}" if place else ""
            message += "; onDisruption.retries is the number of times that such a job runs again"
            report_failure("ServerRestarted", message)
            log(f"{message}.")
        os._exit(code)


def fork_job(server: Server, ledger: Ledger) -> None:
    """Returns only in the job's process. The client is imported by now, so both processes have it for the price of one."""
    sys.stdout.flush()
    signal.pthread_sigmask(signal.SIG_BLOCK, _PASSED_ON)
    with warnings.catch_warnings():
        # The other thread is that of Arrow's allocator, which is prepared for a fork.
        warnings.simplefilter("ignore", DeprecationWarning)
        pid = os.fork()
    if not pid:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _PASSED_ON)
        return
    parent = _Parent(server, ledger, pid)
    for number in _PASSED_ON:
        signal.signal(number, parent.pass_on)
    # Started while the signals are blocked, this thread never takes one, which would not wake the main thread.
    threading.Thread(target=parent.watch, daemon=True).start()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _PASSED_ON)
    parent.finish()
