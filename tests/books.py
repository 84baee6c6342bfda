"""The sample book, and ways to change it."""

import contextlib
import csv
import datetime as dt
import io
import json
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import openpyxl
from click.testing import CliRunner

from asianlat.book import value_book
from asianlat.cli import main

SAMPLE = Path(__file__).parents[1] / "examples" / "book"
FILES = ("trades", "market", "history", "futures", "schedule")
DATE = "2026-03-13"


class Desk:
    """A copy of the sample book in a folder."""

    def __init__(self, folder):
        self.folder = folder
        self.paths = {name: Path(shutil.copy(SAMPLE / f"{name}.csv", folder)) for name in FILES}

    def rows(self, name):
        return read_csv(self.paths[name])

    def replace(self, name, old, new):
        text = self.paths[name].read_text()
        assert old in text
        self.paths[name].write_text(text.replace(old, new))

    def append(self, name, line):
        self.paths[name].write_text(self.paths[name].read_text() + line + "\n")

    def add_column(self, name, heading, by_key):
        header, *rows = self.rows(name)
        self.save(name, [[*header, heading], *([*row, by_key.get(row[0], "")] for row in rows)])

    def save(self, name, rows, encoding="utf-8", **dialect):
        text = io.StringIO()
        csv.writer(text, **dialect).writerows(rows)
        self.paths[name].write_bytes(text.getvalue().encode(encoding))

    def workbook(self, name):
        """The file as a workbook, with numbers and dates in cells of their types."""
        book = openpyxl.Workbook()
        for row in self.rows(name):
            book.active.append([typed(cell) for cell in row])
        return book

    def save_workbook(self, name, book):
        self.paths[name] = self.folder / f"{name}.xlsx"
        book.save(self.paths[name])

    def value(self, **options):
        return value_book(**self.paths | {"date": DATE, "workers": 1} | options)

    def by_id(self, **options):
        return {row.id: row for row in self.value(**options).rows}

    def failures(self, **options):
        """By id, the messages of the trades that failed, without the folder."""
        rows = [row for row in self.value(**options).rows if row.status == "failed"]
        return {row.id: row.message.replace(str(self.folder / "_")[:-1], "") for row in rows}

    def run(self, *options):
        files = [part for name in FILES[1:] for part in (f"--{name}", self.paths[name])]
        arguments = ["book", self.paths["trades"], *files, "--date", DATE, *options]
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def typed(cell):
    for parse in (float, dt.date.fromisoformat):
        try:
            return parse(cell)
        except ValueError:
            continue
    return cell or None


class Run(NamedTuple):
    status: int
    rows: dict  # by id, each as a dict
    stderr: str

    @property
    def said(self):
        return "\n".join([self.stderr, *(row["message"] for row in self.rows.values())])

    @property
    def outcomes(self):
        """By id, the value, or else the status."""
        return {k: row["value"] if row["status"] == "ok" else row["status"] for k, row in self.rows.items()}


def run_book(folder, files, arguments):
    """Writes the files, and runs the command on them."""
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    output = folder / "out.json"
    output.unlink(missing_ok=True)
    with contextlib.chdir(folder):
        arguments = ["book", *shlex.split(arguments), "-o", "out.json", "--workers", "1"]
        done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    rows = json.loads(output.read_text()) if output.exists() else []
    return Run(done.exit_code, {row["id"]: row for row in rows}, done.stderr)
