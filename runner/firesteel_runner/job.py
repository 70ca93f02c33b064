"""job.json, which src/plan/build/runner-files.ts writes beside run.py."""

from __future__ import annotations

from typing import TypedDict


class Index(TypedDict, total=False):
    url: str
    # The administrator's, which the Secret's own `url` wins over.
    defaultURL: str
    # Where the index's Secret is mounted.
    secretFolder: str


class ConfigMaps(TypedDict):
    """Where the executed notebook is kept. src/api/executed-notebook.ts has the format."""

    names: list[str]
    key: str
    partsAnnotation: str
    # The same for every part.
    metadata: dict[str, object]
    path: str
    # Selects the notebooks of the attempts that are too old to keep.
    expired: str


class Output(TypedDict, total=False):
    configMaps: ConfigMaps
    url: str
    file: str


class Connect(TypedDict):
    """The Connect server that the job runs on. Its token is in the variable FIRESTEEL_CONNECT_TOKEN."""

    server: str
    address: str
    userID: str
    sessionID: str
    earlierSessionIDs: list[str]
    conf: dict[str, str]
    pyFiles: list[str]
    files: list[str]
    archives: list[str]
    jars: list[str]


class _OptionalFields(TypedDict, total=False):
    connect: Connect


class Job(_OptionalFields):
    # jupyter, databricks, sql or script. The content of a SQL file or a script may yet show it to be a notebook.
    format: str
    parameters: dict[str, str]
    requirements: list[str]
    constraints: list[str]
    inlineMetadata: bool
    index: Index
    files: dict[str, str]
    maxRows: int
    output: Output
