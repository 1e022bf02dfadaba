"""A round allocates nothing. glibc's own profiler does the counting, so this cannot run under a sanitizer."""

import os
import re

import pytest
from lab import ROOT, relaylab

SCENARIOS = ["bench/scenarios/feedback.yaml", "bench/scenarios/golden16.yaml", "configs/schemes/dast-ofdm.yaml"]
SCENARIOS += ["configs/adaptation/rough-feedback.yaml", "configs/channels/pilots.yaml", "configs/channels/doppler.yaml"]


def allocations(scenario, rounds):
    settings = [f"--set={setting}" for setting in ("lanes=64", "snr_db=5", f"stop={{rounds: {rounds}}}")]
    profiled = {**os.environ, "LD_PRELOAD": "libmemusage.so"}
    summary = relaylab("run", ROOT / scenario, "--in-process", "--threads=1", *settings, env=profiled).stderr
    calls = re.findall(r"(?:malloc|realloc|calloc)\|\S*\s+(\d+)", summary)
    assert len(calls) == 3, summary
    return sum(map(int, calls))


@pytest.mark.system
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_longer_run_allocates_no_more(scenario):
    settled = 1280 if "pilots" in scenario else 256  # a delay profile that is first estimated late is compiled late
    assert allocations(scenario, settled + 1024) <= allocations(scenario, settled) + 50
