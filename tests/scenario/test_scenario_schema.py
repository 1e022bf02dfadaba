"""`relaylab schema`, and the two shipped files that are made by it."""

import json
import re

import jsonschema
import pytest
import yaml
from lab import ROOT, relaylab

SHIPPED = ROOT / "configs" / "scenario.schema.json"
SCHEMA = json.loads(SHIPPED.read_text())
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
GUIDE = (ROOT / "docs" / "scenario.md").read_text()


def check(scenario, code=0):
    return relaylab("check", "/dev/stdin", "--json", input=json.dumps(scenario), code=code)


def test_the_shipped_schema_is_the_tables():
    assert relaylab("schema", "--json").stdout == SHIPPED.read_text(), "run: relaylab schema --json"
    jsonschema.Draft7Validator.check_schema(SCHEMA)


def test_the_guide_ends_with_the_tables_reference():
    assert GUIDE.endswith("\n\n" + relaylab("schema", "--markdown").stdout), "run: relaylab schema --markdown"


def paths_in(schema, prefix=""):
    for form in schema.get("anyOf", [schema]):
        if "items" in form:
            yield from paths_in(form["items"], prefix + "N.")
        for key, inner in form.get("properties", {}).items():
            if key not in ("$schema", "from", "to") and "description" in inner:
                yield prefix + key
                yield from paths_in(inner, f"{prefix}{key}.")


def test_all_three_forms_list_the_same_keys():
    listing = relaylab("schema").stdout
    listed = re.findall(r"^\S+", listing, re.M)
    assert listed == re.findall(r"^\| `(\S+)`", relaylab("schema", "--markdown").stdout, re.M) == list(paths_in(SCHEMA))
    assert re.search(r"^relays\.N\.antennas\n    .+\n    a whole number, 1 to 8; default 1$", listing, re.M)
    assert max(map(len, listing.splitlines())) <= 100


@pytest.mark.parametrize("path", sorted((ROOT / "configs").rglob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_and_its_resolved_form_validate(path):
    VALIDATOR.validate(yaml.safe_load(path.read_text()))
    VALIDATOR.validate(json.loads(relaylab("check", path, "--json").stdout))


@pytest.mark.parametrize(
    "scenario",
    [
        {},
        {"$schema": "scenario.schema.json", "channel": None, "faults": None, "relays": [None, {}]},
        {"stop": {"max_bits": "1e6", "min_errors": "1_000"}, "snr_db": {"from": -5, "to": 5, "step": 2.5}},
        {"detector": {"max_nodes": 5000}, "channel": {"first_hop": {"name": "rician", "k": 3}}},
        {"relays": [{"delay": 0.5}, {"delay": {"from": 0, "to": 3}}]},
        {"scheme": {"name": "custom", "matrices": [[[1, "1-2i"], [[0, 1], 0]]]}},
        {"faults": [{"kind": "gain", "relay": 1, "gain_db": -3}], "expect": [{"ber_below": 0.1}]},
    ],
    ids=json.dumps,
)
def test_the_schema_and_the_reader_both_accept(scenario):
    VALIDATOR.validate(scenario)
    VALIDATOR.validate(json.loads(check(scenario).stdout))


@pytest.mark.parametrize(
    "scenario",
    [
        [],
        {"sead": 1},
        {"seed": 1.5},
        {"seed": "ten"},
        {"seed": None},
        {"modulation": "32qam"},
        {"scheme": {"max_delay": 2}},
        {"scheme": {"name": "golden", "prefix": 2}},
        {"scheme": {"name": "custom", "matrices": [[1]]}},
        {"relays": []},
        {"relays": [{}] * 65},
        {"relays": [{"antennas": 9}]},
        {"relays": [{"delay": 4097}]},
        {"relays": [{"delay": {"from": 0.5, "to": 2}}]},
        {"channel": {"first_hop": "rician"}},
        {"channel": {"first_hop": {"name": "rician"}}},
        {"channel": {"first_hop": {"k": 1}}},
        {"channel": {"direct_link": 1}},
        {"snr_db": []},
        {"snr_db": "10,5"},
        {"snr_db": {"from": 0}},
        {"snr_db": {"from": 0, "to": 5, "step": 0}},
        {"faults": [{"relay": 1}]},
        {"faults": [{"relay": 1, "kind": "delay"}]},
        {"faults": [{"relay": 1, "kind": "crash", "gain_db": 1}]},
    ],
    ids=lambda scenario: json.dumps(scenario)[:60],
)
def test_the_schema_and_the_reader_both_refuse(scenario):
    assert not VALIDATOR.is_valid(scenario)
    check(scenario, code=2)
