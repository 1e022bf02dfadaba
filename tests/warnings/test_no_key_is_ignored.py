"""Every key of the schema, changed on several kinds of link, must change the results, warn, or be refused."""

import copy
import json
import subprocess

import pytest
from lab import PATIENCE, RELAYLAB, relaylab, relays

SMALL = {"snr_db": 4, "lanes": 32, "stop": {"min_errors": 500, "max_bits": 8000}}
IDEAL, BLOCKS = {"first_hop": "ideal"}, {"coherence": 8}
SIGHT = {"name": "rician", "k": 2}
SCRIPTED = {
    "lanes": 8,
    "faults": [{"kind": "gain", "relay": 1, "gain_db": -6, "at_round": 1}],
    "expect": [{"ber_below": 0.9}],
}

LINKS = {
    "plain df": {**SCRIPTED},
    "ideal first hop": {"relays": relays(0, 0), "channel": {**IDEAL, "second_hop": SIGHT}},
    "af with selection": {"forwarding": "af", "selection": "relay", "channel": {**BLOCKS, "first_hop": SIGHT}},
}
MORE_LINKS = {
    "learner": {"code_matrix": "rls", "channel": {**IDEAL, **BLOCKS}, "warmup": 4},
    "pep with pilots": {"code_matrix": "pep", "channel": {**BLOCKS, "pilots": 4}},
    "selective-df": {"forwarding": "selective-df", "selection": "relay", "channel": {"coherence": 16}},
    "both selected": {"selection": "both", "source": {"antennas": 2}, "relays": relays(0, 0, antennas=2)},
    "antenna selected": {"forwarding": "af", "selection": "source-antenna", "source": {"antennas": 2}},
    "ofdm": {"forwarding": "af", "scheme": {"name": "ofdm-alamouti", "subcarriers": 8, "prefix": 2}},
    "time reversal": {"forwarding": "af", "scheme": {"name": "tr-affix", "block": 8, "guard": 2}, "channel": IDEAL},
    "awgn": {"forwarding": "af", "channel": {**BLOCKS, "first_hop": "awgn", "second_hop": "awgn"}},
    "ideal second hop": {"scheme": "golden", "channel": {"second_hop": "ideal", "direct_link": True}},
    "coded": {"fec": {"name": "conv", "bits": 26}, "stop": {"min_frame_errors": 20, "max_bits": 4000}},
    "one relay": {"relays": relays(0, antennas=2), "code_matrix": "random"},
}

# What may leave the results as they are, and why.
EXEMPT = {
    "title": "it names the run",
    "network": "it bounds the wall clock, and a scenario must give the same results in every mode",
    "sample_rate": "it paces the run by the wall clock; tests/traffic has it",
    "traffic.live": "the run then waits for packets; tests/traffic has it",
    "replay_of": "it is a record of an earlier run, which relaylab writes",
    "stop.max_seconds": "it is a limit by the wall clock; tests/studies has it",
    "stop.below_ber": "it acts on a sweep's later points; tests/studies has it",
    "stop.below_fer": "likewise",
    "max_memory_mb": "it only refuses",
    "detector.name": "exact detectors agree, and mmse is exact on an orthogonal code",
}
# A relay that hears the symbols themselves sends the same samples, whether it decodes them or not.
SAME_PHYSICS = {"ideal first hop": ["forwarding=['af']"]}


def options(node):
    yield node
    for other in node.get("anyOf", []):
        yield from options(other)


def leaves(node, path=()):
    """The path and the schema of each plain value. The first item of a list stands for all."""
    for option in options(node):
        if "properties" in option and "from" not in option["properties"]:
            for name, inner in option["properties"].items():
                yield from leaves(inner, (*path, name))
            return
        if "properties" in option.get("items", {}):
            yield from leaves(option["items"], (*path, 0))
            return
    yield path, node


def other_values(node, now):
    """Groups of values. One of each group must have an effect, since a small step of a number need not."""
    for option in options(node):
        if "enum" in option and option.get("type") != "boolean":
            return [[name] for name in option["enum"] if name != now]
        if "boolean" in option.get("type", ()):
            return [[not now]]
        if "minimum" in option:
            least, most = option["minimum"], option["maximum"]
            now = now[0] if isinstance(now, list) else now
            whole = "integer" in option["type"]
            near = now / 2 if now else 2 if whole else min(1, most / 8)
            values = [max(least, int(near) if whole else near), min(most, 2 * (now or 1)), least]
            return [[value for value in dict.fromkeys(values) if value != now]]
    return [["[[[1, 0], [0, 1]]]"]]


def value_at(tree, path):
    for step in path:
        tree = tree.get(step) if isinstance(tree, dict) else tree[step] if tree else None
    return tree


def outcome(link, *sets):
    """What a user sees, or None for a refusal."""
    command = [RELAYLAB, "run", "/dev/stdin", "--in-process", "--threads=1", "--json", *sets]
    done = subprocess.run(command, input=json.dumps(link), capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode in (0, 1, 2), done.stderr
    if done.returncode == 2:
        return None
    results = json.loads(done.stdout)
    for point in results["points"]:
        del point["seconds"], point["bits_per_second"]
    return results


def ignored_keys(link, most_choices):
    link = {**copy.deepcopy(SMALL), **link}
    before = outcome(link)
    resolved = before.pop("scenario")
    tried = 0
    for path, node in leaves(json.loads(relaylab("schema", "--json").stdout)):
        key = ".".join(str(step + 1) if step == 0 else step for step in path)
        if key in EXEMPT or path[0] in EXEMPT or (0 in path and not resolved[path[0]]):
            continue
        for group in other_values(node, value_at(resolved, path))[:most_choices]:
            for value in group:
                after = outcome(link, "--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}")
                if after is None or (after.pop("scenario") and after != before):
                    tried += after is not None
                    break
            else:
                yield f"{key}={group}"
    assert tried > 20


@pytest.mark.parametrize("name", LINKS)
def test_each_key_has_an_effect_or_says_that_it_has_none(name):
    assert list(ignored_keys(LINKS[name], 1)) == []


@pytest.mark.system
@pytest.mark.parametrize("name", LINKS | MORE_LINKS)
def test_so_does_each_choice_on_more_links(name):
    assert list(ignored_keys((LINKS | MORE_LINKS)[name], None)) == SAME_PHYSICS.get(name, [])
