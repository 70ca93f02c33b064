"""What an attempt has on the Connect server. It is in files, so the parent process knows however the job's ends."""

from __future__ import annotations

import hashlib
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .files import work_path


class Session(NamedTuple):
    id: str
    # The server's own id for it, which tells it from a session of the same id on a restarted server.
    server_side_id: str | None = None


def nth_session_id(first: str, number: int) -> str:
    """An attempt's further sessions have ids that follow from its first, so that the next attempt can find them."""
    return str(uuid.uuid5(uuid.UUID(first), str(number))) if number else first


class Ledger:
    """Each open session is a folder, which holds the plan of each DataFrame that it has cached."""

    def __init__(self) -> None:
        self._sessions, self._stopped = Path(work_path("sessions")), Path(work_path("server-stopped"))
        self._sessions.mkdir(exist_ok=True)

    def _folder(self, session: Session) -> Path:
        return self._sessions / f"{session.id}_{session.server_side_id}"

    def add(self, session: Session) -> None:
        self._folder(session).mkdir(exist_ok=True)

    def remove(self, session: Session) -> None:
        shutil.rmtree(self._folder(session), ignore_errors=True)

    def sessions(self) -> list[Session]:
        # The job may have emptied its scratch volume.
        with suppress(FileNotFoundError):
            return [Session(*folder.name.split("_", 1)) for folder in self._sessions.iterdir()]
        return []

    def note_cached(self, session: Session, plan: bytes, *, is_cached: bool) -> None:
        path = self._folder(session) / hashlib.sha256(plan).hexdigest()
        with suppress(FileNotFoundError):
            if is_cached:
                path.write_bytes(plan)
            else:
                path.unlink()

    def cached(self, session: Session) -> list[bytes]:
        with suppress(FileNotFoundError):
            return [path.read_bytes() for path in self._folder(session).iterdir()]
        return []

    def note_stopped_server(self) -> None:
        self._stopped.touch()

    def has_server_stopped(self) -> bool:
        return self._stopped.exists()
