"""Scenarios for the tests of the codes."""

import json

from lab import relaylab, relays

AMPLIFIED = ("dast-ofdm", "ofdm-alamouti", "tr-stbc", "tr-affix")


def scenario(name, delays, options=None, antennas=1, **keys):
    """A scheme behind an ideal first hop."""
    return {
        "scheme": {"name": name, **(options or {})},
        "forwarding": "af" if name in AMPLIFIED else "df",
        "relays": relays(*delays, antennas=antennas),
        "channel": {"first_hop": "ideal"},
        **keys,
    }


def verb(name, given, *arguments, code=0):
    return relaylab(name, "/dev/stdin", *arguments, input=json.dumps(given), code=code)


def analyze(given, *arguments):
    return json.loads(verb("analyze", given, "--json", *arguments).stdout)


def between(low, high):
    return {"from": low, "to": high}
