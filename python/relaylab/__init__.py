"""relaylab from Python: run scenarios, draw their results, and try rules and nodes of your own.

    result = relaylab.run({"scheme": "golden", "snr_db": [0, 10]})
    result.plot()

The package drives the relaylab programs, which do all of the simulation. docs/python.md is its manual.
"""

from .errors import Error, RelaylabWarning, ReplyError, RunError, ScenarioError, Unsupported
from .figures import plot
from .nodes.link import Link
from .nodes.policy import Soft, serve
from .nodes.requests import Channel, Equations, Hearing, Reception, Request, Sending
from .nodes.roles import Destination, Relay, Source
from .nodes.wire import Array
from .result import Result, load
from .running import Run, run, start
from .verbs import analyze, check

__all__ = [
    "Array",
    "Channel",
    "Destination",
    "Equations",
    "Error",
    "Hearing",
    "Link",
    "Reception",
    "Relay",
    "RelaylabWarning",
    "ReplyError",
    "Request",
    "Result",
    "Run",
    "RunError",
    "ScenarioError",
    "Sending",
    "Soft",
    "Source",
    "Unsupported",
    "analyze",
    "check",
    "load",
    "plot",
    "run",
    "serve",
    "start",
]
