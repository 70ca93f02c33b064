"""Runs SQL statements, for a SQL file and for a notebook's cell."""

from __future__ import annotations

import re
import traceback
from typing import Mapping

from pyspark.sql import DataFrame, SparkSession

from .job import Job
from .outcome import JobError, log, report_failure, report_result, summarize
from .parameters import log_unused
from .session import start_session, stop_session
from .sql_text import Statement, split_statements, with_markers
from .tables import table_of


def run_statement(spark: SparkSession, statement: Statement, parameters: Mapping[str, str]) -> DataFrame:
    text, names = with_markers(statement.text, parameters)
    # Spark 3.4 reads a parameter's value as SQL.
    if names and tuple(map(int, re.findall(r"\d+", spark.version)[:2])) < (3, 5):
        raise JobError("InvalidParameter", f"Spark {spark.version} has no named parameters; take Spark 3.5 or later")
    try:
        return spark.sql(text, args={name: parameters[name] for name in names}) if names else spark.sql(text)
    except Exception as error:
        unbound = re.search(r"\[UNBOUND_SQL_PARAMETER\] Found the unbound parameter: (\w+)", str(error))
        if not unbound:
            raise
        fix = "give it with --param or spec.firesteel.parameters"
        raise JobError("InvalidParameter", f"The marker :{unbound[1]} has no value; {fix}") from None


def _summarize(error: Exception, statement: Statement) -> str:
    """Spark counts lines from the statement's first, and the user from the file's."""
    if isinstance(error, JobError):
        return str(error)
    return re.sub(r"(?<=line )\d+(?=,? pos)", lambda line: str(int(line[0]) + statement.line - 1), summarize(error))


def run_sql_file(job: Job, sql: str) -> int:
    statements = split_statements(sql)
    if not statements:
        raise JobError("MainFileInvalid", "The SQL file has no statement; write one")
    log_unused(job["parameters"], sql)
    spark = start_session(job)
    for number, statement in enumerate(statements, 1):
        where = f"Statement {number} (line {statement.line})"
        log(f"Statement {number} of {len(statements)}, at line {statement.line}")
        report_failure("StatementFailed", where=where)
        try:
            frame = run_statement(spark, statement, job["parameters"])
            if frame.columns:
                print(table_of(frame, job["maxRows"]).text())
        except Exception as error:
            summary = _summarize(error, statement)
            report_failure(error.reason if isinstance(error, JobError) else "StatementFailed", summary, where)
            stop_session()
            # The operator tells a shortage of memory from this traceback, which must begin at a module.
            print('Traceback (most recent call last):\n  File "<sql>", line', f"{statement.line}, in <module>")
            print(*traceback.format_exception_only(type(error), error), sep="", end="")
            log(f"{where} failed: {summary}")
            return 1
    stop_session()
    report_result(b"")
    return 0
