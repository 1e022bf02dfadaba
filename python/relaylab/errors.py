"""What the package raises and warns of."""

import inspect
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .result import Result


class Error(Exception):
    """The base of the package's exceptions."""


class ScenarioError(Error, ValueError):
    """The program refused a scenario, an option or a fault. The message is its own."""


class RunError(Error, RuntimeError):
    """A run failed. `result` holds what it had measured, if anything."""

    def __init__(self, message: str, result: "Result | None" = None) -> None:
        super().__init__(message)
        self.result = result


class ReplyError(Error, ValueError):
    """A function or a node of the user's returned something that cannot be sent."""


class Unsupported(Error):
    """A node cannot serve the link that it was offered."""


class RelaylabWarning(UserWarning):
    """Something that may make a result misleading."""


def warn(text: str) -> None:
    """Warns at the nearest line of the user's own code."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "functools"):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, RelaylabWarning, stacklevel=level)
