"""The Compose files on real containers. The image is the Debian package, installed on a bare Debian 12."""

import concurrent.futures
import json
import os
import re
import shutil
import socket
import subprocess
import urllib.request
import uuid

import pytest
from lab import PATIENCE, ROOT, counts, relays, run, save, until

pytestmark = pytest.mark.system
QUICKSTART = ROOT / "configs/quickstart.yaml"
TRAFFIC = "docker-compose.traffic.yml"
ENDLESS = {
    "lanes": 64,
    "snr_db": 8,
    "stop": {"rounds": 8e9},
    "channel": {"coherence": 8},
    "network": {"wait": PATIENCE},
}
BUILD = 8 * PATIENCE
SOMEONE = 23456  # a user of the host, when the tests run as root


def call(*command, timeout=PATIENCE, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def works(*command):
    return shutil.which(command[0]) and subprocess.run(command, capture_output=True, check=False).returncode == 0


class Stack:
    """One Compose project, with its scenarios and its results in `folder`."""

    def __init__(self, program, image, folder, file="docker-compose.yml"):
        self.name = f"relaylab-test-{uuid.uuid4().hex[:12]}"
        self.command = [*program, "--file", ROOT / file, "--project-name", self.name]
        self.folder, self.image = folder, image
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("COMPOSE_")}
        self.env |= {"RELAYLAB_IMAGE": image, "RELAYLAB_FOLDER": str(folder), "RELAYLAB_OUT": str(folder / "out")}
        self.env |= {"RELAYLAB_SCENARIO": "scenario.json", "COMPOSE_HTTP_TIMEOUT": str(PATIENCE)}
        self.out = folder / "out/compose/scenario"

    def compose(self, *words, timeout=PATIENCE, **variables):
        return call(*self.command, *words, env=self.env | variables, timeout=timeout)

    def containers(self, service):
        labels = [
            f"--filter=label=com.docker.compose.{label}" for label in (f"project={self.name}", f"service={service}")
        ]
        return call("docker", "ps", "--all", "--quiet", *labels).split()

    def exit_codes(self, *services):
        return [int(code) for code in call("docker", "wait", *sum(map(self.containers, services), [])).split()]

    def ctl(self, *words):
        (emulator,) = self.containers("emulator")
        return json.loads(
            call("docker", "exec", emulator, "relaylab", "ctl", *words, "--json", "--wait", str(PATIENCE))
        )

    def plays_on(self, absent=0):
        """Waits until rounds are played with this many nodes away."""
        seen = []

        def played():
            status = self.ctl("status")
            away = sum(node["state"] != "joined" for node in status["nodes"])
            seen[:] = [*seen, status["round"]] if away == absent else []
            return seen and seen[-1] > seen[0] + 2 * ENDLESS["channel"]["coherence"]

        until(played, f"rounds with {absent} nodes away")

    def stop(self):
        self.compose("stop", "--timeout", str(PATIENCE))
        assert self.exit_codes("emulator") == [130]
        assert set(self.exit_codes("source", "relay", "destination")) == {0}
        return self.results()

    def hosts(self):
        return {node["name"]: node["host"] for node in self.ctl("status")["nodes"] if node["state"] == "joined"}

    def log(self):
        return self.compose("logs", "emulator")

    def results(self):
        return json.loads((self.out / "results.json").read_text())


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    if not works("docker", "version"):
        pytest.skip("no Docker engine answers this user")
    program = next((words for words in (["docker", "compose"], ["docker-compose"]) if works(*words, "version")), None)
    if not program:
        pytest.skip("Docker Compose is not installed")
    base = os.environ.get("RELAYLAB_BASE") or call(ROOT / "scripts/base-image", timeout=BUILD).strip()
    image = f"relaylab-test:{uuid.uuid4().hex[:12]}"
    # Stages are named so that they can be removed. Only the base and the compilers stay, for the next time.
    stages = {"tools": "relaylab-base:tools", "build": f"{image}-build"}
    try:
        for stage, name in stages.items():
            call(
                "docker", "build", f"--build-arg=BASE={base}", f"--target={stage}", f"--tag={name}", ROOT, timeout=BUILD
            )
        both = Stack(program, image, tmp_path_factory.mktemp("build"), TRAFFIC)
        both.compose("build", RELAYLAB_BASE=base, timeout=BUILD)
        yield program, image
    finally:
        works("docker", "rmi", image, f"{image}-host", stages["build"])


@pytest.fixture
def stack(built, tmp_path, request):
    tmp_path.chmod(0o755)
    if os.geteuid() == 0:
        os.chown(tmp_path, SOMEONE, SOMEONE)
    stack = Stack(*built, tmp_path, *getattr(request, "param", ()))
    yield stack
    print(stack.compose("logs", "--no-color"))
    stack.compose("down", "--volumes", "--timeout", "1")


def test_the_package_runs_on_a_bare_system(built):
    script = "! command -v cc cmake && cd /tmp && relaylab run /usr/share/relaylab/configs/quickstart.yaml --json"
    results = json.loads(call("docker", "run", "--rm", "--network=none", built[1], "sh", "-c", script))
    assert results["mode"] == "processes"
    assert counts(results) == counts(run(QUICKSTART))


def test_up_gives_the_counts_of_every_other_mode_and_never_overwrites_them_unasked(stack):
    defaults = {"RELAYLAB_SCENARIO": ""}
    stack.out = stack.folder / "out/compose/quickstart"
    shutil.copytree(ROOT / "configs", stack.folder / "configs")
    stack.compose("up", **defaults)
    assert set(stack.exit_codes("emulator", "source", "relay", "destination")) == {0}
    first = counts(stack.results())
    assert first == counts(run(QUICKSTART)) == counts(run(QUICKSTART, networked=True))

    owner = stack.folder.stat()
    assert (stack.folder / "out").stat().st_uid == owner.st_uid
    for path in (stack.out, stack.out / "results.json"):
        made = path.stat()
        assert (made.st_uid, made.st_gid, made.st_mode & 0o060) == (10001, owner.st_gid, 0o060)

    stack.compose("up", **defaults)
    assert "going on with the run" in stack.log()
    assert set(stack.exit_codes("emulator", "source", "relay", "destination")) == {0}
    stack.compose("up", RELAYLAB_OPTIONS="--set seed=2", **defaults)
    assert "another 'seed'" in stack.log()
    assert stack.exit_codes("emulator") == [2]
    assert counts(stack.results()) == first


def test_a_bad_scenario_ends_the_stack_with_its_cause(stack):
    save(stack.folder, {"modulation": "qpks"})
    stack.compose("up")
    assert "qpsk" in stack.log()
    assert stack.exit_codes("emulator") == [2]


def test_scale_adds_relays_and_a_spare_ends_with_the_rest(stack):
    scenario = {"scheme": "min-length", "relays": relays(0, 1, 2), "snr_db": 5, "stop": {"rounds": 50}, "lanes": 40}
    save(stack.folder, scenario)
    stack.compose("up", "--scale", "relay=4")
    assert stack.exit_codes("relay") == [0] * 4
    assert counts(stack.results()) == counts(run(scenario))


def test_killed_paused_and_disconnected_relays_rejoin_and_the_replay_matches(stack):
    save(stack.folder, {**ENDLESS, "code_matrix": "sg"})
    stack.compose("up", "--detach")
    relay, network = stack.containers("relay")[0], f"{stack.name}_air"
    assert call("docker", "network", "inspect", "--format={{.Internal}}", network).strip() == "true"
    stack.plays_on()
    for harm, repair in [
        (["kill", relay], ["start", relay]),
        (["pause", relay], ["unpause", relay]),
        (["network", "disconnect", network, relay], ["network", "connect", network, relay]),
    ]:
        call("docker", *harm)
        stack.plays_on(absent=1)
        call("docker", *repair)
        stack.plays_on()
    assert stack.ctl("inject", "mute", "relay=2", "for_rounds=5")["faults"]
    stack.plays_on()

    everyone = sum(map(stack.containers, ("emulator", "source", "relay", "destination")), [])
    health = ["docker", "inspect", "--format={{.State.Health.Status}}", *everyone]
    until(lambda: set(call(*health).split()) == {"healthy"}, "the health checks")
    assert {call("docker", "exec", container, "id", "-u").strip() for container in everyone} == {"10001"}

    results = stack.stop()
    events = [event["event"] for event in results["events"] if event["node"].startswith("relay")]
    assert events.count("lost") >= 3 and events.count("rejoined") >= 3
    assert counts(run(stack.out / "replay.yaml")) == counts(results)


def test_relay_2_is_container_2_and_only_a_node_with_a_slot_is_healthy(stack):
    save(stack.folder, ENDLESS)
    stack.compose("up", "--detach")
    stack.plays_on()
    hosts = stack.hosts()
    assert [hosts[f"relay-{number}"].replace("_", "-") for number in (1, 2)] == [
        f"{stack.name}-relay-{number}" for number in (1, 2)
    ]
    assert hosts["relay-2"] in stack.log()

    def health(container):
        return call("docker", "inspect", "--format={{.State.Health.Status}}", container).strip()

    stack.compose("up", "--detach", "--no-recreate", "--no-deps", "--scale", "relay=3", "relay")
    spare = hosts["relay-2"][:-1] + "3"
    until(lambda: health(spare) == "unhealthy" and health(hosts["relay-2"]) == "healthy", "the health checks")
    call("docker", "rm", "--force", hosts["relay-2"])
    until(lambda: health(spare) == "healthy", "the spare to join")
    assert stack.hosts() == hosts | {"relay-2": spare}
    assert {event["node"] for event in stack.stop()["events"]} == {"relay-2"}


@pytest.mark.parametrize("published", [False, True])
def test_the_live_page_can_be_reached_at_the_address_in_the_log(stack, published):
    save(stack.folder, ENDLESS)
    if published:
        with socket.create_server(("127.0.0.1", 0)) as free:
            stack.env["RELAYLAB_WATCH_PORT"] = str(free.getsockname()[1])
        stack.command += ["--file", ROOT / "docker-compose.watch.yml"]
    else:
        stack.env["RELAYLAB_OPTIONS"] = "--watch"
    stack.compose("up", "--detach")
    stack.plays_on()
    site, token = re.search(r"the live page is at (\S+)/\?(token=\w+)", stack.log()).groups()
    assert site.startswith("http://127.0.0.1:") == published
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert b"Received constellation" in browser.open(f"{site}/?{token}", timeout=PATIENCE).read()
    browser.open(f"{site}/command?{token}&name=pause", b"", timeout=PATIENCE).close()
    assert stack.ctl("status")["state"] == "paused"


def test_an_own_relay_joins_from_a_container_of_its_own(stack):
    scenario = {"relays": [{}, {"external": True}], "snr_db": 10, "lanes": 500, "stop": {"rounds": 40}}
    save(stack.folder, scenario | {"network": {"wait": PATIENCE, "deadline": PATIENCE}})
    stack.command += ["--file", ROOT / "examples/compose/own-relay.yml"]
    try:
        stack.compose("build", "own-relay", timeout=BUILD)
        stack.compose("up")
        assert set(stack.exit_codes("emulator", "relay", "own-relay")) == {0}
    finally:
        works("docker", "rmi", "--force", f"{stack.image}-python")
    results = stack.results()
    assert [node["name"] for node in results["own_nodes"]] == ["relay-2"]
    assert results["points"][0]["power"]["relays"] == pytest.approx([0.5, 0.5 * 0.729], rel=0.02)  # exp(-10^-0.5)


def test_a_killed_emulator_resumes_count_for_count(stack):
    scenario = {**ENDLESS, "relays": relays(0, 3), "guard": 1, "network": {"wait": PATIENCE, "deadline": PATIENCE}}
    save(stack.folder, scenario)
    stack.compose("up", "--detach")
    journal, (emulator,) = stack.out / "journal", stack.containers("emulator")
    until(lambda: journal.exists() and journal.read_text().count("\n") > 2, "a checkpoint")
    call("docker", "kill", emulator)
    assert stack.exit_codes("emulator") == [137]
    call("docker", "start", emulator)
    stack.plays_on()
    results = stack.stop()
    assert not results["events"], "stopping the stack must not look like a fault"
    assert "resuming 8 dB from round" in stack.log()
    assert counts(results) == counts(run({**scenario, "stop": {"rounds": results["points"][0]["rounds"]}}))


@pytest.mark.parametrize("stack", [[TRAFFIC]], indirect=True)
def test_a_client_and_a_server_talk_only_over_the_relays_and_through_kills(stack):
    shutil.copy(ROOT / "configs/traffic/link.yaml", stack.folder / "scenario.yaml")
    stack.env |= {"RELAYLAB_SCENARIO": "scenario.yaml", "RELAYLAB_OPTIONS": f"--set network.wait={PATIENCE}"}
    stack.compose("up", "--detach")
    hosts = {name: stack.containers(name)[0] for name in ("client", "server")}
    relay = stack.containers("relay")[0]

    def on(host, line):
        return call("docker", "exec", hosts[host], "sh", "-c", line)

    def through_a_kill(host, line):
        with concurrent.futures.ThreadPoolExecutor() as pool:
            call("docker", "start", relay)
            stack.plays_on()
            offered = stack.ctl("status")["traffic"]["offered"]
            program = pool.submit(on, host, line)
            until(lambda: program.done() or stack.ctl("status")["traffic"]["offered"] > offered + 2, "traffic")
            call("docker", "kill", relay)
            stack.plays_on(absent=1)
            return program.result()

    for name in hosts:
        assert "eth" not in on(name, "ip -brief link") and "default" not in on(name, "ip route")
    for container in sum(map(stack.containers, ("client", "server", "source", "destination", "emulator")), []):
        assert "CapBnd:\t0000000000000000" in call("docker", "exec", container, "cat", "/proc/self/status")

    on("client", f"ping -c 1 -w {PATIENCE} server")
    for target in ("server", "-s 8000 fd57::2"):
        replies = through_a_kill("client", f"ping -c 15 -i 0.2 -w 120 {target}")
        assert re.findall(r"icmp_seq=(\d+)", replies)[:15] == [str(n) for n in range(1, 16)]
    assert json.loads(through_a_kill("client", "iperf3 -c server -t 3 -J"))["end"]["sum_received"]["bytes"] > 0
    udp = json.loads(through_a_kill("client", "iperf3 -c server -t 3 -J -u -b 500k"))["end"]["sum"]
    assert udp["packets"] > 100 and udp["lost_packets"] == 0
    for asking, serving in (("client", "server"), ("server", "client")):
        download = f"curl --noproxy {serving} -fsS http://{serving}:8000/file | sha256sum"
        assert through_a_kill(asking, download) == on(serving, "sha256sum </tmp/www/file")

    (source,) = stack.containers("source")
    for words in (("start", relay), ("kill", source), ("start", source)):
        call("docker", *words)
    on("client", f"ping -c 1 -w {PATIENCE} server")
    stack.plays_on()
    results = stack.stop()
    replayed = run(stack.out / "replay.yaml")
    assert counts(replayed) == counts(results)
    assert replayed["traffic"]["dropped_by"] == results["traffic"]["dropped_by"]

    stack.compose("up", "--detach")
    on("client", f"ping -c 1 -w {PATIENCE} server")
    assert json.loads((stack.out / "earlier-1/results.json").read_text()) == results
