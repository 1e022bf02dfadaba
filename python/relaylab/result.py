"""What a run measured."""

import html
import importlib
import json
import os
from pathlib import Path
from typing import Any

from .errors import Error

SHOWN = (
    "snr_db",
    "bits",
    "bit_errors",
    "ber",
    "ber_low",
    "ber_high",
    "frames",
    "fer",
    "fer_low",
    "fer_high",
    "stopped",
)


def optional(module: str) -> Any:
    """Imports what only tables and figures need."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as missing:
        name = module.partition(".")[0]
        raise ImportError(f"this needs {name}: `pip install {name}`, or on Debian python3-{name}") from missing


def flatten(value: Any, path: str = "") -> dict[str, Any]:
    """The leaves of nested dicts, and of lists of them, under paths as for --set."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value, 1))
    if not isinstance(value, dict):
        return {path[1:]: value}
    return {name: leaf for key, part in value.items() for name, leaf in flatten(part, f"{path}.{key}").items()}


def is_among(warning: str, others: list[str]) -> bool:
    """A study puts the name of a run in front of that run's warnings."""
    return any(warning.endswith(other) or other.endswith(warning) for other in others)


def cell(key: str, value: Any) -> str:
    if value is None:
        return ""
    if key.startswith(("ber", "fer")) and value:
        return f"{value:.3e}"
    return value if isinstance(value, str) else json.dumps(value)


class Result:
    """One run, or the runs of a scenario with `vary`. `data` is all that --json prints, and result[key] reads it."""

    def __init__(self, data: dict[str, Any], label: str | None = None) -> None:
        self.data = data
        self.label = label
        self._logged: list[str] = []  # warnings that the results do not hold

    def __getitem__(self, key: str) -> Any:
        return self.data[key]

    @property
    def runs(self) -> "list[Result]":
        """One for each combination of `vary`; without it, just this one."""
        return [Result(run, self.label) for run in self.data["runs"]] if "runs" in self.data else [self]

    @property
    def values(self) -> dict[str, Any]:
        """For one of `runs`, the varied keys."""
        return dict(self.data.get("values", {}))

    @property
    def points(self) -> list[dict[str, Any]]:
        """As in results.json. With `vary`, those of every run, each with its varied keys."""
        return [run.values | point for run in self.runs for point in run.data.get("points", [])]

    @property
    def warnings(self) -> list[str]:
        """Those of the results, and those that were only logged during the run."""
        stored = [text for run in (self, *self.runs) for text in run.data.get("warnings", [])]
        return list(dict.fromkeys([*self._logged, *(text for text in stored if not is_among(text, self._logged))]))

    @property
    def status(self) -> str:
        """`done`, `interrupted` or `failed`."""
        states = (run.data.get("status", "done") for run in (self, *self.runs))
        return next((str(state) for state in states if state != "done"), "done")

    @property
    def missed(self) -> list[str]:
        """The message of each expectation that was missed."""
        return [one["message"] for run in self.runs for one in run.data.get("expectations", []) if not one["passed"]]

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each point, and a column for each field and each varied key."""
        return optional("pandas").DataFrame(self.points)

    def plot(self, *others: "Result", **options: Any) -> Any:
        """Draws this result, and any others, as `relaylab.plot` does. Returns the Axes."""
        from .figures import plot

        return plot(self, *others, **options)

    def _table(self) -> list[list[str]]:
        points = self.points
        keys = dict.fromkeys([*(key for run in self.runs for key in run.values), *SHOWN])
        present = [key for key in keys if any(key in point for point in points)]
        return [present, *([cell(key, point.get(key)) for key in present] for point in points)]

    def _notes(self) -> list[str]:
        own = dict.fromkeys(node["name"] for run in self.runs for node in run.data.get("own_nodes", []))
        notes = [f"Not built in: {', '.join(own)}"] if own else []
        notes += [f"Status: {self.status}"] if self.status != "done" else []
        return notes + [f"Missed: {text}" for text in self.missed] + [f"Warning: {text}" for text in self.warnings]

    def __repr__(self) -> str:
        table = self._table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join(["  ".join(map(str.rjust, row, widths)) for row in table] + self._notes())

    def _repr_html_(self) -> str:
        head, *body = self._table()
        title = self.label or self.data.get("scenario", self.data).get("title")

        def tags(tag: str, texts: list[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        rows = "".join(f"<tr>{tags('td', row)}</tr>" for row in body)
        table = f"{tags('caption', [title] if title else [])}<thead><tr>{tags('th', head)}</tr></thead>"
        return f"<table>{table}<tbody>{rows}</tbody></table>{tags('p', self._notes())}"


def load(path: str | os.PathLike[str], label: str | None = None) -> Result:
    """A stored run: the folder of `out`, or a file saved from --json."""
    file = Path(path).expanduser()
    file = file / "results.json" if file.is_dir() else file
    if not file.exists() and file.with_name("journal").exists():
        raise Error(f"{file.parent} holds a run that has not ended; run it with resume=True")
    try:
        data = json.loads(file.read_bytes())
    except ValueError as problem:
        raise Error(f"{file} is not JSON: {problem}") from None
    if not isinstance(data, dict) or "format" not in data or not isinstance(data.get("points", data.get("runs")), list):
        raise Error(f"{file} does not hold the results of a relaylab run")
    if data["format"] != 1:
        raise Error(f"{file} has format {data['format']}, and this relaylab reads format 1")
    return Result(data, label)
