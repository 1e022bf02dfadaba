"""The first release's scenarios mean what they meant, and its JSON fields and flags are still there."""

import json

import lab
import pytest
from released import OUTPUTS, stored_lines

SCENARIOS = stored_lines("scenarios.jsonl")


def leaves(value, path=()):
    """Each plain value, and each container's type, with its path."""
    nested = isinstance(value, dict | list)
    yield path, type(value) if nested else value
    if nested:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))


def field_types(output):
    """Each field with each type that it has. A list's items count as one field, and null may stand for anything."""
    return {
        (".".join(key if isinstance(key, str) else "N" for key in path), leaf if isinstance(leaf, type) else type(leaf))
        for path, leaf in leaves(output)
        if leaf is not None
    }


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_released_scenario_resolves_as_it_did(tmp_path, name):
    path = tmp_path / "scenario.yaml"
    path.write_text(SCENARIOS[name]["text"])
    today = dict(leaves(json.loads(lab.relaylab("check", path, "--json").stdout)))
    then = dict(leaves(SCENARIOS[name]["resolved"]))
    if name == "configs/schemes/dast-ofdm.yaml":  # its default of 16 lanes cost as much as a whole tile
        then[("lanes",)] = 32
    assert {key: today.get(key) for key in then} == then


@pytest.mark.parametrize("name", OUTPUTS)
def test_every_released_field_keeps_its_type(tmp_path, spawn, name):
    then = field_types(stored_lines("outputs.jsonl")[name]["output"])
    today = field_types(OUTPUTS[name](tmp_path, spawn))
    assert len(then) > 5
    lost = then - today - {("warnings.N", str)}  # a warning may go with its cause
    assert not lost
