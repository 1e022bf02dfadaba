"""Limits, launchers and commands that a run meets on other people's machines."""

import json
import os
import shutil
import subprocess

import lab
import pytest

SHORT = {"lanes": 32, "snr_db": 5, "stop": {"rounds": 4}}
QUICKSTART = lab.ROOT / "configs" / "quickstart.yaml"


def limited(megabytes, *arguments):
    if b"libasan" in lab.RELAYLAB.read_bytes():
        pytest.skip("the sanitizer needs terabytes of address space")
    command = ["prlimit", f"--as={megabytes}000000", lab.RELAYLAB, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=lab.PATIENCE, check=False)


def test_check_works_with_little_address_space():
    assert limited(150, "check", QUICKSTART).returncode == 0


@pytest.mark.parametrize("megabytes", [150, 700])
def test_openblas_works_or_says_why_not(tmp_path, megabytes):
    path = lab.save(tmp_path, {**SHORT, "lanes": 64, "scheme": "golden", "detector": "exhaustive"})
    for words in (["run", path, "--in-process", "--threads", "2"], ["analyze", path]):
        done = limited(megabytes, *words)
        assert done.returncode == 0 or (megabytes == 150 and "ulimit -v" in done.stderr), done.stderr


def test_every_core_is_in_use_after_loading(spawn):
    process = spawn(lab.RELAYLAB, "run", "-", stdin=subprocess.PIPE)
    process.stdin.write("#" * (1 << 18))  # more than a pipe holds, so it has begun to read
    process.stdin.flush()
    assert os.sched_getaffinity(process.pid) == os.sched_getaffinity(0)


def test_mpichs_ranks_are_noticed(tmp_path):
    environment = {**os.environ, "PMI_SIZE": "2", "PMI_RANK": "1"}
    environment["ASAN_OPTIONS"] = "detect_leaks=0"  # Open MPI's own plug-ins leak
    path = lab.save(tmp_path, SHORT)
    assert "add --in-process" in lab.relaylab("run", path, code=2, env=environment).stderr
    assert "repeat the whole run" in lab.relaylab("run", path, "--in-process", code=2, env=environment).stderr


@pytest.mark.parametrize(("command", "words"), [("no-such-relay --fast", "was not found"), ("/", "cannot be executed")])
def test_a_command_that_cannot_start_fails_at_once(tmp_path, command, words):
    path = lab.save(tmp_path, {**SHORT, "relays": [{}, {"command": command}], "network": {"wait": 3600}})
    done = lab.relaylab("run", path, "--out", tmp_path / "out", code=3)
    assert f"relays.2.command {words}" in done.stderr and "restarting" not in done.stderr
    assert not list(tmp_path.glob("out/*"))


def test_all_of_a_command_is_shown_before_it_starts(tmp_path):
    command = f"echo started >&2{' ' * 3000}\n: hidden\x1b; exec {lab.BIN}/relaylab-relay"
    log = lab.relaylab("run", lab.save(tmp_path, {**SHORT, "relays": [{}, {"command": command}]}), "--quiet").stderr
    assert log.index("relay-2 runs the command: echo") < log.index("\\u000a: hidden\\u001b") < log.index("started\n")


def test_a_scenario_may_come_on_standard_input():
    text = json.dumps(SHORT)
    assert json.loads(lab.relaylab("check", "-", "--json", input=text).stdout)["lanes"] == 32
    assert lab.counts(json.loads(lab.relaylab("run", "-", "--json", input=text).stdout)) == lab.counts(lab.run(SHORT))
    assert "standard input:2: " in lab.relaylab("check", "-", input="seed: 1\nsede: 2", code=2).stderr


@pytest.mark.system
def test_the_build_finds_msgpack_6_and_an_openblas_with_no_pkg_config_file(tmp_path):
    """The installed libraries, described as Fedora describes them."""
    (described := tmp_path / "pkgconfig").mkdir()
    folders = subprocess.check_output(["pkg-config", "--variable=pc_path", "pkg-config"], text=True).strip().split(":")
    for folder in filter(os.path.isdir, reversed(folders)):
        for name in os.listdir(folder):
            if name != "openblas.pc" and os.path.isfile(f"{folder}/{name}"):
                shutil.copy(f"{folder}/{name}", described / name.replace("msgpack.pc", "msgpack-c.pc"))
    environment = {**os.environ, "PKG_CONFIG_LIBDIR": str(described), "PKG_CONFIG_PATH": ""}
    command = ["cmake", "-S", lab.ROOT, "-B", tmp_path / "build", "-G", "Ninja"]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    rules = (tmp_path / "build" / "build.ninja").read_text()
    assert "libmsgpack" in rules and "libopenblas" in rules
