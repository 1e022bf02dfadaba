"""pip builds a wheel from the git URL, once. It works in a fresh virtual environment, away from the checkout."""

import json
import os
import re
import subprocess
import sys

import pytest
from lab import PATIENCE, ROOT, counts, run

pytestmark = pytest.mark.system
OUTSIDE = {name: value for name, value in os.environ.items() if name not in ("RELAYLAB_BIN", "PYTHONPATH")}


def finish(folder, *command, code=0, **variables):
    done = subprocess.run(
        command, cwd=folder, env=OUTSIDE | variables, capture_output=True, text=True, timeout=8 * PATIENCE, check=False
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout, so it has no git URL")
    home = tmp_path_factory.mktemp("wheel")
    commit = finish(ROOT, "git", "rev-parse", "HEAD").stdout.strip()
    finish(home, sys.executable, "-m", "venv", "venv")
    finish(home, "venv/bin/pip", "wheel", "--no-deps", f"git+{ROOT.as_uri()}@{commit}")
    finish(home, "venv/bin/pip", "install", "--no-compile", *home.glob("relaylab-*.whl"))
    return home


def test_the_first_example_of_the_manual_ends_in_a_figure(home):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[1]
    shown = finish(home, "venv/bin/python", "-c", example + "print(relaylab.__file__, len(mine.to_pandas()))")
    assert shown.stdout.startswith(str(home / "venv"))
    assert (home / "mine.png").read_bytes().startswith(b"\x89PNG")
    assert list(home.glob("venv/lib/*/site-packages/relaylab/py.typed"))


def test_the_programs_are_on_the_path(home):
    quickstart = ROOT / "configs/quickstart.yaml"
    results = json.loads(finish(home, "relaylab", "run", quickstart, "--json", PATH=str(home / "venv/bin")).stdout)
    assert results["mode"] == "processes" and counts(results) == counts(run(quickstart))
    assert "relaylab-relay" in finish(home, "venv/bin/relaylab-relay", "--help").stdout


def test_a_library_that_cannot_be_loaded_is_named_with_its_package(home, tmp_path):
    (tmp_path / "libzmq.so.5").write_text("damaged")
    broken = {"LD_LIBRARY_PATH": str(tmp_path)}
    assert "apt-get install libzmq5" in finish(home, "venv/bin/relaylab", "--help", code=3, **broken).stderr
    script = "import relaylab; relaylab.run({})"
    assert "apt-get install libzmq5" in finish(home, "venv/bin/python", "-c", script, code=1, **broken).stderr


def test_a_build_that_lacks_libraries_names_their_packages(tmp_path):
    """pkg-config is shown no library at all. Only OpenBLAS can be found without it."""
    nothing = {"PKG_CONFIG_LIBDIR": str(tmp_path), "PKG_CONFIG_PATH": ""}
    said = finish(tmp_path, "cmake", "-S", ROOT, "-B", "build", code=1, **nothing).stderr
    listed = set(
        re.findall(r"\S+-dev", re.search(r'\[build\]="(.*?)"', (ROOT / "scripts/packages").read_text(), re.S)[1])
    )
    assert set(re.findall(r"\S+-dev", said)) == listed - {"libc6-dev", "libopenblas-dev"}
