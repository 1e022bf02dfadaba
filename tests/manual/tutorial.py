"""Runs the commands of docs/tutorial.md. As a program, it pastes their output and pictures into the page."""

import os
import pathlib
import re
import shutil
import signal
import subprocess
import sys
import tempfile

sys.path.insert(0, str(pathlib.Path(__file__).parents[1] / "support"))
import lab  # noqa: E402

PAGE = lab.ROOT / "docs" / "tutorial.md"
PICTURES = {"codes": "codes/ber.svg", "feedback": "feedback/ber.svg", "killed": "killed/timeline-1.svg"}
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)
FILE = re.compile(r"Save this as `(.+?)`.*?```yaml\n(.*?)```", re.DOTALL)

# However loaded the machine is, a wait lasts for 400 rounds, and no node misses a deadline.
PRELUDE = """
set -eo pipefail
round() { relaylab ctl status --json 2>/dev/null | sed -n 's/.*"round": *\\([0-9]*\\).*/\\1/p' | grep . || echo 0; }
sleep() { local end=$(($(round) + 400)); until (($(round) > end)); do command sleep 0.1; done; }
trap 'jobs -p | xargs -r kill' EXIT
"""
PATIENT = f"network: {{deadline: {lab.PATIENCE}}}\n"


def run(folder):
    """What each command prints. They share one shell, as a reader's do."""
    text = PAGE.read_text()
    for name, content in FILE.findall(text):
        (folder / name).write_text(content + PATIENT)
    script = PRELUDE + "".join(f"{command}\nprintf '\\0'\n" for command, _ in COMMAND.findall(text))
    environment = os.environ | {"PATH": f"{lab.BIN}:{os.environ['PATH']}"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        ["bash", "-c", script], cwd=folder, env=environment, start_new_session=True, **pipes
    ) as shell:
        try:
            output, log = shell.communicate(timeout=lab.PATIENCE)
        except subprocess.TimeoutExpired:
            os.killpg(shell.pid, signal.SIGKILL)
            raise
    assert shell.returncode == 0, log
    return re.sub(r"(joined|lost) on \S+", r"\1 on myhost", output).split("\0")[:-1]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        os.environ["XDG_RUNTIME_DIR"] = name
        outputs = iter(run(pathlib.Path(name)))
        PAGE.write_text(COMMAND.sub(lambda match: f"$ {match[1]}\n{next(outputs)}", PAGE.read_text()))
        for picture, made in PICTURES.items():
            shutil.copy(f"{name}/{made}", PAGE.parent / "figures" / f"tutorial-{picture}.svg")
