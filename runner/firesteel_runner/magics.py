"""What a cell can use beyond plain IPython: Spark, display(), dbutils, and the magics of Databricks' notebooks."""

from __future__ import annotations

import importlib
import re
import shlex
import subprocess
import sys
import warnings
from contextlib import contextmanager
from typing import Callable, Iterator

from IPython import display as ipython
from IPython.core.magic import no_var_expand
from pyspark.sql import DataFrame, SparkSession, SQLContext, functions

from .cells import PIP_INSTALL, Cell, Notebook, language_of, refusal_of
from .connect import ship_to_server
from .dbutils import DBUtils, NotebookExit
from .executors import add_to_path, ship_from_now_on
from .install import install_packages
from .job import Job
from .needs_context import MissingContext
from .notebook_files import NotebookFiles, run_arguments, where_in
from .outcome import JobError
from .parameters import marker_defaults
from .shell import Shell
from .sql import run_statement
from .sql_text import split_statements
from .tables import Table, table_of, table_of_rows

# Extensions that would replace %sql, which is there already.
_SQL_EXTENSIONS = ("sql", "sparksql_magic", "sparkmagic.magics")
_WIDGET_IN_SQL = re.compile(
    r"""(?is)CREATE\s+WIDGET\s+\w+\s+`?(\w+)`?\s+DEFAULT\s+(['"])(.*?)\2.*|REMOVE\s+WIDGET\s+.*"""
)


class Interpreter:
    """Runs cells in one namespace."""

    def __init__(self, job: Job, files: NotebookFiles, shell: Shell) -> None:
        self._job, self._files, self._shell = job, files, shell
        self.dbutils = DBUtils(job["parameters"])
        # The main notebook's running cell, and then those that it has reached through %run. A failure leaves them here.
        self.stack: list[tuple[Notebook, Cell]] = []
        # What the cell tagged `parameters` has set, as text. A SQL marker that is no widget falls back on it.
        self._defaults: dict[str, str] = {}
        self._installed = set(files.check_and_list_requirements())
        load_extension = shell.find_line_magic("load_ext")
        line_magics: dict[str, Callable[[str], object]] = {
            # IPython would otherwise paste Python's variables into the SQL.
            "sql": no_var_expand(lambda line: self._sql(line)),
            "run": no_var_expand(lambda line: self._run(line)),
            "pip": lambda line: self._system(f"{shlex.quote(sys.executable)} -m pip {line}"),
            "uv": lambda line: self._system(f"uv {line}"),
            "restart_python": lambda _: None,
            "load_ext": lambda name: None if name.strip() in _SQL_EXTENSIONS else load_extension(name),
        }
        for name, magic in line_magics.items():
            shell.register_magic_function(magic, "line", name)
        shell.system = lambda command: self._system(shell.var_expand(command, depth=1))  # type: ignore[method-assign]

    def give_names(self, spark: SparkSession) -> None:
        if "connect" in self._job:
            # The session has what notebooks use of a SQLContext: sql, table, read and createDataFrame.
            context, sql_context = MissingContext(), spark
        else:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                context, sql_context = spark.sparkContext, SQLContext(spark.sparkContext, spark)
        self._shell.user_ns.update(spark=spark, sc=context, sqlContext=sql_context, dbutils=self.dbutils)
        self._shell.user_ns.update(display=self._display, displayHTML=lambda text: ipython.display(ipython.HTML(text)))
        self._shell.user_ns["__file__"] = sys.argv[0]
        # As built-in names, these do not count as the default of a parameter such as `table`.
        extras = {"sql": spark.sql, "table": spark.table, "udf": functions.udf}
        self._shell.builtin_trap.auto_builtins.update(extras, getArgument=self.dbutils.widgets.getArgument)
        DataFrame.display = lambda frame, *args, **kwargs: self._display(frame)
        warnings.filterwarnings("ignore", "To exit: use")

    def _table_of(self, value: object) -> Table | None:
        frame = value.to_spark() if type(value).__module__ == "pyspark.pandas.frame" else value  # type: ignore[attr-defined]
        if not isinstance(frame, DataFrame):
            return table_of_rows(value, self._job["maxRows"])
        if frame.isStreaming:
            fix = "start the query with writeStream"
            raise JobError("NotebookUnsupported", f"display() of a streaming DataFrame never ends; {fix}")
        return table_of(frame, self._job["maxRows"])

    def _display(self, *values: object, **options: object) -> object:
        tables = [self._table_of(value) for value in values]
        if not any(tables):
            return ipython.display(*values, **options)
        for value, table in zip(values, tables):
            ipython.display(
                {"text/plain": table.text(), "text/html": table.html()} if table else value, raw=bool(table)
            )
        return None

    def _sql(self, text: str) -> None:
        widgets = self.dbutils.widgets
        for statement in split_statements(text):
            widget = _WIDGET_IN_SQL.fullmatch(statement.text)
            if widget:
                if widget[1]:
                    widgets.text(widget[1], widget[3])
                continue
            values = {**self._defaults, **widgets.getAll()}
            # Databricks' oldest form of a widget has no braces.
            if values and self.stack[-1][0].is_databricks:
                bare = rf"\$({'|'.join(map(re.escape, values))})\b"
                statement = statement._replace(text=re.sub(bare, r"${\1}", statement.text))
            frame = run_statement(SparkSession.builder.getOrCreate(), statement, values)
            if frame.columns:
                self._shell.user_ns["_sqldf"] = frame
                self._display(frame)

    def _system(self, command: str) -> None:
        """As in Jupyter, a command that fails does not fail its cell."""
        install = PIP_INSTALL.fullmatch(command)
        if install:
            self._install(install[1].strip())
        else:
            self._shell.user_ns["_exit_code"] = _run_in_shell(command)

    def _install(self, arguments: str) -> None:
        lines = self._files.requirements_of(arguments, self.stack[-1][0])
        if lines and set(lines) <= self._installed:
            print("These packages were installed before the first cell; the driver's log has their versions.")
            return
        folder = install_packages(lines, self._job)
        if folder:
            add_to_path(folder)
            sys.path.insert(1, folder)
            importlib.invalidate_caches()
            (ship_to_server if "connect" in self._job else ship_from_now_on)(folder)

    @contextmanager
    def _arguments(self, words: list[str]) -> Iterator[None]:
        """Databricks' `$name=value` sets a widget, and the other words are a script's arguments."""
        widgets = self.dbutils.widgets
        given, argv = widgets.given, sys.argv
        pairs = [word[1:].partition("=") for word in words if word.startswith("$")]
        widgets.given, sys.argv = {**given, **{name: value for name, _, value in pairs}}, words
        try:
            yield
        finally:
            widgets.given, sys.argv = given, argv

    def _run(self, line: str) -> None:
        # IPython would take Databricks' `$name=value` for a variable.
        words = [word if re.match(r"\$\w+=", word) else self._shell.var_expand(word) for word in run_arguments(line)]
        notebook = self._files.included(words[0], self.stack[-1][0])
        depth = len(self.stack)
        try:
            with self._arguments(words):
                for cell in notebook.cells:
                    self.run_cell(notebook, cell)
        except NotebookExit:
            del self.stack[depth:]

    def run_cell(self, notebook: Notebook, cell: Cell) -> None:
        self.stack.append((notebook, cell))
        refusal = refusal_of(cell, notebook)
        if refusal:
            raise JobError("NotebookUnsupported", f"It {refusal}")
        language, body = language_of(cell, notebook)
        if language == "sql":
            # sparkmagic's and sparksql-magic's options.
            self._sql(re.sub(r"\A[ \t]+-\w.*", "", body))
        elif language == "sh" and "\n" not in body.strip() and PIP_INSTALL.fullmatch(body.strip()):
            self._system(body.strip())
        elif language == "sh":
            script = re.sub(r"\A[ \t]+-e\b", "", body)
            code = _run_in_shell(script if script == body else f"set -e\n{script}")
            if code and script != body:
                raise subprocess.CalledProcessError(code, "%sh -e")
        elif language == "python":
            name = where_in(notebook, cell) if cell.number else "Parameters"
            before = dict(self._shell.user_ns)
            self._shell.run(re.sub(r"\A\s*%run\s+", "%run ", body.lstrip(" \t") if body != cell.source else body), name)
            if cell.has_tag("parameters"):
                self._defaults.update(marker_defaults(before, self._shell.user_ns))
        self.stack.pop()


def _run_in_shell(script: str) -> int:
    process = subprocess.Popen(
        ["bash", "-c", script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", errors="replace"
    )
    with process:
        for line in process.stdout or []:
            print(line, end="")
    return process.returncode
