"""`relaylab conformance` on a source, a destination and a policy."""

import json
import pathlib
import shlex

import lab
import pytest


def checks(command, *arguments, code=0):
    done = lab.relaylab("conformance", "--json", "--deadline", 60, "--command", command, *arguments, code=code)
    return {check["name"]: check for check in json.loads(done.stdout)["checks"]}


@pytest.mark.parametrize("role", ["source", "destination"])
def test_a_built_in_end_passes_every_check(role):
    found = checks(shlex.quote(str(lab.BIN / f"relaylab-{role}")))
    assert {name: check for name, check in found.items() if check["result"] != "passed"} == {}
    assert {"frames-ldpc", "bad-shape", "restart-emulator"} < set(found)


def test_a_policy_that_names_no_relay_of_the_link_fails(tmp_path):
    script = shlex.quote(str(pathlib.Path(__file__).with_name("bare_policy.py")))
    scenario = lab.save(tmp_path, {"relays": 3, "selection": "relay", "policy": {"select": True, "external": True}})
    found = checks(f"/usr/bin/python3 {script} stranger", scenario, code=1)
    assert found["join"]["result"] == "passed"
    assert "must choose from 0 to 2" in found["rounds"]["detail"]
