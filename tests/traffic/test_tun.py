"""--tun, with real programs in network namespaces that the tests make."""

import concurrent.futures
import hashlib
import itertools
import json
import pathlib
import random
import re
import subprocess
import sys

import pytest
from datagrams import fates
from lab import BIN, PATIENCE, counts, relaylab, run, save
from namespaces import ADDRESS, ADDRESS6, launched, obstacle
from rig import PATIENT

pytestmark = pytest.mark.system
FAR = ADDRESS["destination"]


@pytest.fixture(autouse=True)
def possible():
    if cause := obstacle():
        pytest.skip(cause)


@pytest.fixture
def testbed(private_rendezvous):
    """The scenario says nothing of traffic or of frames: the ends' devices decide that."""
    folder = pathlib.Path(private_rendezvous)
    with launched(folder, save(folder, {"snr_db": 20, "network": PATIENT})) as started:
        yield started


def through_kills(testbed, end, *command):
    """Runs a program while the relays are killed in turn, and returns its output."""
    with concurrent.futures.ThreadPoolExecutor() as pool:
        offered = testbed.status()["traffic"]["offered"]
        program = pool.submit(testbed.call, end, *command)
        testbed.until(lambda: program.done() or testbed.status()["traffic"]["offered"] > offered + 2, "traffic")
        for kills, relay in zip(range(40), itertools.cycle(["relay-1", "relay-2"]), strict=False):
            if kills >= 2 and program.done():
                break
            testbed.kill(relay)
        return program.result()


def assert_replays(testbed, results):
    replayed = run(testbed.out / "replay.yaml", "--threads", "1")
    assert (fates(replayed["traffic"]), counts(replayed)) == (fates(results["traffic"]), counts(results))


def test_ping_iperf_and_curl_run_through_kills_of_relays(testbed, tmp_path):
    for address, size in [(FAR, 56), (FAR, 8000), (ADDRESS6["destination"], 8000)]:
        output = through_kills(testbed, "source", "ping", "-c", 20, "-i", 0.05, "-w", 120, "-s", size, address)
        assert re.findall(r"icmp_seq=(\d+)", output)[:20] == [str(n) for n in range(1, 21)]
        assert "DUP" not in output and "wrong data" not in output

    testbed.serve("destination", 5201, "iperf3", "--server")
    tcp = json.loads(through_kills(testbed, "source", "iperf3", "-c", FAR, "-t", 2, "--json"))
    assert tcp["end"]["sum_received"]["bytes"] > 0
    testbed.serve("destination", 5202, "iperf3", "--server", "-p", 5202)
    udp = json.loads(through_kills(testbed, "source", "iperf3", "-c", FAR, "-p", 5202, "-u", "-b", "1M", "-t", 2, "-J"))
    assert udp["end"]["sum"]["packets"] > 100 and udp["end"]["sum"]["lost_packets"] == 0

    data = random.Random(1).randbytes(1 << 20)
    (tmp_path / "file").write_bytes(data)
    server = (sys.executable, "-m", "http.server", 8000, "--directory", tmp_path)
    for serving, asking in itertools.permutations(ADDRESS):
        testbed.serve(serving, 8000, *server)
        address = f"http://{ADDRESS[serving]}:8000/file"
        through_kills(testbed, asking, "curl", "--noproxy", "*", "-fsSo", tmp_path / asking, address)
        assert hashlib.sha256((tmp_path / asking).read_bytes()).digest() == hashlib.sha256(data).digest()

    results = testbed.stop()
    causes = {cause for cause, count in results["traffic"]["dropped_by"].items() if count}
    assert causes <= {"queue_full", "run_ended"} and len(results["traffic"]["faults"]) >= 14
    assert not re.search("dropped a message from (source|destination)", testbed.log())
    assert_replays(testbed, results)


def test_a_killed_end_finds_its_device_and_addresses_again(testbed):
    for end in ("source", "destination"):
        pings = testbed.start("source", "ping", "-q", "-c", 2000, "-i", 0.005, "-s", 3000, FAR)
        testbed.kill(end)
        pings.kill()
        testbed.call("source", "ping", "-c", 2, "-i", 0.05, "-w", PATIENCE, FAR)
    testbed.call("destination", "ip", "link", "set", "relay0", "down")
    testbed.start("source", "ping", "-c", 1, FAR)
    testbed.until(lambda: testbed.status()["traffic"]["dropped_by"]["no_way_out"], "a packet with no way out")
    assert_replays(testbed, testbed.stop())


@pytest.mark.parametrize(
    ("setting", "name", "advice"),
    [
        ("exec setpriv --bounding-set -net_admin", "relay0", "CAP_NET_ADMIN"),
        ("mount -t tmpfs none /dev/net && exec", "relay0", "--device /dev/net/tun"),
        ("exec", "lo", "no plain TUN device"),
        ("exec", "a-name-that-is-too-long", "1 to 15"),
    ],
)
def test_a_device_that_cannot_be_had_comes_with_advice(tmp_path, setting, name, advice):
    script = f"{setting} {BIN}/relaylab-source --connect ipc://{tmp_path}/none --tun {name}"
    command = ["unshare", "--net", "--mount", "sh", "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert done.returncode in (2, 3) and advice in done.stderr


def test_a_run_has_one_way_in(spawn, private_rendezvous):
    folder = pathlib.Path(private_rendezvous)
    address = f"ipc://{folder}/socket"
    scenario = save(folder, {"snr_db": 20, "relays": [{"antennas": 2}], "network": PATIENT})
    emulator = spawn(BIN / "relaylab-emulator", scenario, "--bind", address, "--udp-in", "0", "--udp-out", "9")
    spawn("unshare", "--net", BIN / "relaylab-source", "--connect", address, "--tun", "relay0")
    for role in ("relay", "destination"):
        spawn(BIN / f"relaylab-{role}", "--connect", address)
    assert "use one way in" in emulator.communicate(timeout=PATIENCE)[1]
    assert "traffic.live" in relaylab("run", scenario, "--set", "traffic.live=true", code=2).stderr
