"""The stated limits and the memory cap: what is past them is refused, and what is inside them runs."""

import json
import pathlib
import re
import subprocess

import pytest
from lab import RELAYLAB, relaylab, relays, run, save, until

EIGHTS = {"source": {"antennas": 8}, "destination": {"antennas": 8}}
LONG = {"name": "bdt-tir", "max_delay": 1024}
CHAIN = {"name": "bdt-ac", "max_delay": 200}


def check(scenario, *arguments, code=0):
    return relaylab("check", "/dev/stdin", *arguments, input=json.dumps(scenario), code=code)


def estimate(scenario):
    return int(re.search(r"about (\d+) MiB", check(scenario).stdout)[1])


def lanes(scenario):
    return json.loads(check(scenario, "--json").stdout)["lanes"]


@pytest.mark.parametrize(
    "scenario",
    [
        {"relays": relays(*range(0, 4097, 65)[1:], 4096, antennas=8), **EIGHTS},
        {"relays": relays(0, 4096), "guard": 0, "destination": {"antennas": 8}, "channel": {"first_hop": "ideal"}},
        {"relays": relays(0, 1024), "scheme": LONG},
        {"scheme": {"name": "ofdm-alamouti", "subcarriers": 4096, "prefix": 4096}, "forwarding": "af"},
    ],
    ids=["64-relays-8-antennas", "delay-4096-no-guard", "bdt-tir-1024", "4096-subcarriers"],
)
def test_a_scenario_at_the_limits_fits_the_default_cap_and_decodes(scenario):
    assert estimate(scenario) <= 2048
    (point,) = run({**scenario, "snr_db": 60, "lanes": 2, "stop": {"rounds": 1}}, "--threads", 1)["points"]
    assert point["bits"] > 0 and point["bit_errors"] == 0


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ({"lanes": 1 << 20, "relays": relays(0, 4096)}, "lanes: 1048576 lanes need"),
        ({"lanes": 1024, "forwarding": "selective-df", "channel": {"coherence": 1 << 20}}, "use fewer lanes"),
        ({"lanes": 65536, "code_matrix": "pep", "feedback": {"delay": 4096}}, "use fewer lanes"),
        ({"relays": relays(*[0] * 64, antennas=8), "scheme": LONG, **EIGHTS}, "at any number of lanes"),
        ({"relays": relays(*[0] * 64, antennas=8), "channel": {"pilots": 4096}, **EIGHTS}, "at any number of lanes"),
        ({"snr_db": {"from": 0, "to": 100, "step": 0.1}, "faults": [{"relay": 1, "kind": "mute"}] * 1000}, "faults"),
        ({"max_memory_mb": 1}, "the cap of 1"),
        (
            {"scheme": CHAIN, "relays": relays(0, {"from": 0, "to": 200}), "detector": "sphere"},
            "are drawn",
        ),
        (
            {"scheme": CHAIN, "relays": relays(0, 100), "channel": {"pilots": 128}, "detector": "sphere"},
            "pilots can mistake a delay",
        ),
        (
            {
                "scheme": CHAIN,
                "relays": relays(0, 0),
                "guard": 1,
                "detector": "sphere",
                "faults": [{"relay": 2, "kind": "delay", "delay": 0}] * 20
                + [{"relay": 2, "kind": "delay", "delay": 1}],
            },
            "faults.21: ",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_too_large_is_refused_before_anything_starts(scenario, cause, tmp_path):
    done = relaylab("run", save(tmp_path, scenario), "--out", tmp_path / "out", code=2)
    assert cause in done.stderr and not (tmp_path / "out").exists()


def test_the_largest_dast_code_fits_the_default_cap():
    assert estimate({"scheme": "dast-ofdm", "forwarding": "af", "relays": relays(*[0] * 64)}) <= 2048


def test_the_cap_is_exact_and_can_be_raised():
    scenario = {"lanes": 1 << 16, "relays": relays(0, 4096)}
    needed = estimate({**scenario, "max_memory_mb": 10**6})
    check({**scenario, "max_memory_mb": needed})
    assert f"about {needed} MiB" in check({**scenario, "max_memory_mb": needed - 1}, code=2).stderr


def test_the_default_lanes_follow_the_guide():
    assert lanes({}) == 2048
    assert lanes({"relays": relays(0, 4096)}) == 64
    short = {"stop": {"max_bits": 4 * 256 * 16}}
    assert lanes(short) == 32
    assert lanes({**short, "channel": {"coherence": 128}}) == 8
    assert lanes({**short, "faults": [{"relay": 2, "kind": "crash", "at_round": 100}]}) == 16
    assert lanes({"stop": {"max_bits": 4 * 32 * 4}, "relays": relays(0, {"from": 0, "to": 1})}) == 4
    heavy = {"relays": relays(0, 4096), "guard": 0}
    assert lanes(heavy) < 2048 and estimate(heavy) < 600
    jump = {"relay": 2, "kind": "delay", "delay": 4096, "at_round": 10**6}
    assert lanes({"faults": [jump], "max_memory_mb": 10**6}) == 2048


def private_mib(pid):
    """The peak of a process and its children, without the libraries that they share."""
    proc = pathlib.Path("/proc") / str(pid)
    sizes = {key: int(size) for key, size in re.findall(r"(\w+):\s+(\d+) kB", (proc / "status").read_text())}
    children = [child for task in proc.glob("task/*/children") for child in task.read_text().split()]
    return (sizes["VmHWM"] - sizes["RssFile"]) / 1024 + sum(map(private_mib, children))


@pytest.mark.system  # a sanitizer multiplies memory
@pytest.mark.parametrize(
    "scenario",
    [
        {"lanes": 1 << 17},
        {"relays": relays(0, 4096), "lanes": 512},
        {"relays": relays(*[0] * 8, antennas=8), "code_matrix": "pep", "lanes": 1024},
        {"relays": relays(0, 0, 0, 0), "scheme": LONG, "lanes": 32},
    ],
    ids=["lanes", "delay", "matrices", "programs"],
)
def test_the_estimate_covers_the_measured_peak_without_doubling_it(scenario, spawn, tmp_path):
    scenario = {**scenario, "snr_db": [0, 1], "stop": {"rounds": [3, 10**9]}, "network": {"deadline": 60}}
    table = tmp_path / "table"
    with table.open("w") as stdout:
        process = spawn(RELAYLAB, "run", save(tmp_path, scenario), stdout=stdout, stderr=subprocess.DEVNULL)
    until(lambda: re.search(r"^\s*0\b", table.read_text(), re.M) or process.poll() is not None, "the first point")
    assert process.poll() is None
    assert private_mib(process.pid) <= estimate(scenario) <= 2 * private_mib(process.pid)
