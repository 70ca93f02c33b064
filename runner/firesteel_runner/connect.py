"""Makes this process a client of the job's Connect server, in place of a driver."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from .connect_import import import_client
from .job import Connect

if TYPE_CHECKING:
    from .connect_artifacts import Artifacts

TOKEN_VARIABLE = "FIRESTEEL_CONNECT_TOKEN"
_artifacts: list[Artifacts] = []


def become_client(connect: Connect, parameters: dict[str, str], packages: str) -> None:
    """Returns in a child process, where SparkSession.builder gives this attempt's session."""
    # A job that prints its variables must not print the token.
    token = os.environ.pop(TOKEN_VARIABLE, "")
    import_client()
    from .connect_artifacts import Artifacts
    from .connect_ledger import Ledger
    from .connect_parameters import send_with_each_function
    from .connect_parent import fork_job
    from .connect_server import Server
    from .connect_sessions import Sessions

    server, ledger = Server(connect, token), Ledger()
    fork_job(server, ledger)
    send_with_each_function(parameters)
    _artifacts.append(Artifacts(connect, packages))
    Sessions(connect, server, ledger, _artifacts[0]).start()


def ship_to_server(packages: str) -> None:
    from pyspark.sql.connect.session import SparkSession

    _artifacts[0].add_packages(packages, SparkSession.getActiveSession())
