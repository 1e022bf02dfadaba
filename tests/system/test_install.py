"""A fresh clone builds, runs, installs and packages itself, and what it installs works away from the checkout."""

import json
import os
import re
import shutil
import subprocess
import types

import pytest
from lab import PATIENCE, ROOT, counts

pytestmark = pytest.mark.system
PROGRAMS = ["relaylab", *(f"relaylab-{role}" for role in ("emulator", "source", "relay", "destination"))]


def call(*command, code=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=4 * PATIENCE, check=False, **options)
    assert done.returncode == code, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def product(tmp_path_factory):
    """The clone is gone by the time that the tests run."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout, so there is nothing to clone")
    home = tmp_path_factory.mktemp("home")
    clone, prefix = home / "a clone", home / "prefix"
    call("git", "clone", "--quiet", ROOT.as_uri(), clone)
    shutil.copy(clone / "configs/quickstart.yaml", home / "mine.yaml")
    own = {"cwd": home, "env": {name: value for name, value in os.environ.items() if name != "RELAYLAB_BUILD"}}
    script = clone / "scripts/run"
    made = types.SimpleNamespace(
        home=home,
        prefix=prefix,
        first=call(script, "mine.yaml", "--json", "--out", "here", **own),
        checked=call(script, "check", "/dev/stdin", input="modulation: qpks", code=2, **own),
        misspelt=call(script, "chekc", "mine.yaml", code=2, **own),
    )
    call("cmake", "--install", clone / "build", "--prefix", prefix)
    linked = (clone / "build/bin/relaylab").stat().st_mtime_ns
    call(clone / "scripts/build", "--deb", "-DCPACK_PACKAGE_CONTACT=A lab", **own)
    made.linked_again = (clone / "build/bin/relaylab").stat().st_mtime_ns != linked
    made.deb = shutil.copy(next(clone.glob("build/relaylab_*.deb")), home)
    made.litter = call("git", "status", "--porcelain", cwd=clone).stdout
    shutil.rmtree(clone)
    return made


def test_the_run_script_prints_only_results_and_keeps_to_the_callers_folder(product):
    results = json.loads(product.first.stdout)
    bers = [point["ber"] for point in results["points"]]
    assert results["mode"] == "processes" and len(bers) > 2 and bers == sorted(bers, reverse=True) and bers[-1] > 0
    assert counts(json.loads((product.home / "here/results.json").read_text())) == counts(results)
    assert "qpsk" in product.checked.stderr and "check" in product.misspelt.stderr
    assert not product.litter


def test_configuring_again_leaves_the_programs_alone(product):
    """They may be running, as when the test stages share a build."""
    assert call("dpkg-deb", "--field", product.deb, "Maintainer").stdout.strip() == "A lab"
    assert not product.linked_again


def test_the_installed_programs_run_the_installed_scenario(product, tmp_path):
    (tmp_path / "relaylab").symlink_to(product.prefix / "bin/relaylab")
    scenario = product.prefix / "share/relaylab/configs/quickstart.yaml"
    done = call("relaylab", "run", scenario, "--json", cwd=tmp_path, env={"PATH": str(tmp_path)})
    assert counts(json.loads(done.stdout)) == counts(json.loads(product.first.stdout))


def test_the_installed_schema_is_the_programs_own(product):
    installed = json.loads((product.prefix / "share/relaylab/configs/scenario.schema.json").read_text())
    assert installed == json.loads(call(product.prefix / "bin/relaylab", "schema", "--json").stdout)


def test_every_program_and_verb_has_a_manual_page_with_all_of_its_help(product):
    relaylab = product.prefix / "bin/relaylab"
    verbs = re.findall(r"^  ([a-z]+)  ", call(relaylab, "--help").stdout, re.M)
    assert {"run", "check", "ctl"} < set(verbs)
    commands = {name: [product.prefix / "bin" / name] for name in PROGRAMS}
    commands |= {f"relaylab-{verb}": [relaylab, verb] for verb in verbs}
    wide = {**os.environ, "MANWIDTH": "400", "LC_ALL": "C.UTF-8"}
    for name, command in commands.items():
        page = call("man", "--warnings", "-M", product.prefix / "share/man", name, env=wide)
        assert not page.stderr
        text = " ".join(page.stdout.split())
        for line in call(*command, "--help").stdout.splitlines():
            line = " ".join(line.removeprefix("Usage:").removeprefix("Exit codes:").split())
            assert line in text or line.upper().rstrip(":") in text, f"{name} lacks: {line}"


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("relaylab ch", ["check"]),
        ("relaylab help ru", ["run"]),
        ("relaylab run a.yaml --in-", ["--in-process"]),
        ("relaylab ctl p", ["pause"]),
        ("relaylab-relay --sl", ["--slot"]),
        ("relaylab-source --sl", []),
        ("relaylab run ch", []),
        ("relaylab run --threads --", []),
    ],
)
def test_bash_completes(product, line, offered):
    script = """
        source "$0/share/bash-completion/completions/$1"; PATH=$0/bin:$PATH
        COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        $(complete -p "$1" | sed 's/.*-F \\([^ ]*\\).*/\\1/'); echo "${COMPREPLY[@]}"
    """
    done = call("bash", "-c", script, product.prefix, *line.split())
    assert (done.stdout.split(), done.stderr) == (offered, "")


def test_the_package_holds_all_that_is_installed(product):
    """test_containers.py installs it on a bare system."""
    listed = {line.split()[-1] for line in call("dpkg-deb", "--contents", product.deb).stdout.splitlines()}
    installed = {f"./usr/{path.relative_to(product.prefix)}" for path in product.prefix.rglob("*") if path.is_file()}
    assert installed == {path for path in listed if not path.endswith("/")}
    assert {"./usr/share/doc/relaylab/docs/install.md", "./usr/share/relaylab/examples/relay.py"} < installed
    depends = call("dpkg-deb", "--field", product.deb, "Depends").stdout
    assert "libzmq5" in depends and "-dev" not in depends and "mpi" not in depends


def test_a_build_without_mpi_refuses_to_repeat_the_run_on_each_rank(product):
    as_rank = {**os.environ, "OMPI_COMM_WORLD_SIZE": "2"}
    done = call(product.prefix / "bin/relaylab", "run", product.home / "mine.yaml", "--in-process", env=as_rank, code=2)
    assert "-DRELAYLAB_MPI=ON" in done.stderr
