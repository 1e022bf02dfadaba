"""Draws results with matplotlib."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from .errors import Error
from .result import Result, flatten, optional

NAMES = {
    "snr_db": "SNR (dB)",
    "ebn0_db": "Eb/N0 (dB)",
    "received_snr_db": "Received SNR (dB)",
    "ber": "Bit error rate",
    "fer": "Frame error rate",
    "codeword_error_rate": "Codeword error rate",
}
MARKERS = "osD^P*Xph"
MOST_DIFFERENCES = 3

Point = dict[str, Any]


def word(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def default_labels(results: list[Result]) -> list[str]:
    """A result's own label; or the settings in which it differs from the others; or its title, or its scheme."""
    scenarios = [flatten(result.data.get("scenario", {})) for result in results]
    keys = [
        key
        for key in dict.fromkeys(key for scenario in scenarios for key in scenario)
        if not key.startswith(("title", "snr_db", "stop.", "lanes", "network.", "replay_of.", "policy."))
        and not key.endswith("external")
        and len({word(scenario[key]) for scenario in scenarios if key in scenario}) > 1
    ]
    labels = []
    for result, scenario in zip(results, scenarios, strict=True):
        differences = [f"{key.removesuffix('.name')} {word(scenario[key])}" for key in keys if key in scenario]
        text = ", ".join(differences[:MOST_DIFFERENCES]) or scenario.get("title") or scenario.get("scheme.name")
        labels.append(result.label or ("" if "runs" in result.data and len(results) == 1 else text or ""))
    return labels


def curves(result: Result, label: str, x: str) -> dict[str, list[Point]]:
    """One for each combination of the varied keys but x. If x is a varied key, each SNR has its own."""
    keys = [key for key in dict.fromkeys(key for run in result.runs for key in run.values) if key != x]
    by_snr = any(x in run.values for run in result.runs) and x != "snr_db"
    found: dict[str, list[Point]] = {}
    for point in result.points:
        parts = [label, *(f"{key} {word(point[key])}" for key in keys if key != "snr_db")]
        parts += [f"{point['snr_db']:g} dB"] if by_snr else []
        found.setdefault(", ".join(filter(None, parts)), []).append(point)
    return found


def draw(ax: Any, points: list[Point], label: str, x: str, y: str) -> None:
    """A point with no errors is off the curve: an arrow hangs from its upper bound."""
    points = [point for point in points if point.get(x) is not None and point.get(y) is not None]
    if all(isinstance(point[x], int | float) and not isinstance(point[x], bool) for point in points):
        points.sort(key=lambda point: float(point[x]))
        places = [point[x] for point in points]
    else:
        places = [word(point[x]) for point in points]
    rates = [point[y] or math.nan for point in points]
    low, high = ([point.get(f"{y}_{side}") or point[y] for point in points] for side in ("low", "high"))
    bars = [[abs(rate - end) for rate, end in zip(rates, ends, strict=True)] for ends in (low, high)]
    marker = MARKERS[len(ax.containers) % len(MARKERS)]
    line = ax.errorbar(places, rates, bars, marker=marker, markersize=4, capsize=2, label=label)[0]
    for place, point, bound in zip(places, points, high, strict=True):
        if bound and not point[y]:
            ax.plot([place] * 2, [bound, bound / 3], ":", color=line.get_color())
            ax.plot([place], [bound], "_", color=line.get_color())
            ax.plot([place], [bound / 3], "v", color=line.get_color(), fillstyle="none")


def plot(
    *results: Result | Iterable[Result] | Mapping[str, Result],
    x: str = "snr_db",
    y: str = "ber",
    ax: Any = None,
    label: str | None = None,
) -> Any:
    """Draws error rates with their 95% intervals, and returns the Axes.

    It takes results, lists of them, or dicts of them by label. `x` is a field of a point, or a varied key. `y` is
    `ber`, `fer` or `codeword_error_rate`. `ax` is an Axes to add to, and `label` names a single result.
    """
    given: list[Result] = []
    for item in results:
        if isinstance(item, Mapping):
            given += [Result(result.data, str(name)) for name, result in item.items()]
        else:
            given += [item] if isinstance(item, Result) else list(item)
    if label is not None and len(given) != 1:
        raise Error("label= names one result; for several, give a dict of them by label")
    for result in given:
        for key in (x, y):
            if result.points and not any(key in point for point in result.points):
                fields = [name for name, value in result.points[0].items() if not isinstance(value, dict | list)]
                raise Error(f"a result has no '{key}' to draw; it has {', '.join(fields)}")
    if ax is None:
        ax = optional("matplotlib.pyplot").subplots(layout="constrained")[1]
    ax.set_yscale("log")
    for result, name in zip(given, [label] if label else default_labels(given), strict=True):
        for title, points in curves(result, name, x).items():
            draw(ax, points, title, x, y)
    ax.set(xlabel=NAMES.get(x, x), ylabel=NAMES.get(y, y))
    ax.grid(True, which="both", alpha=0.25)
    if ax.get_legend_handles_labels()[1]:
        ax.legend()
    return ax
