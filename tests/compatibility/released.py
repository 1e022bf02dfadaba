"""What release 0.1.0 wrote, and the commands that made it write each output. tests/data/README.md has the rules."""

import json
import re
import subprocess

import lab
from rig import ENDLESS, Rig

STORED = lab.ROOT / "tests" / "data" / "release-0.1.0"

EVENTFUL = {
    "code_matrix": "sg",
    "selection": "both",
    "source": {"antennas": 2},
    "channel": {"coherence": 4, "pilots": 8},
    "warmup": 1,
    "lanes": 32,
    "snr_db": 10,
    "stop": {"rounds": 160},
    "faults": [
        {"kind": "crash", "relay": 2, "at_round": 12, "for_rounds": 4},
        {"kind": "gain", "relay": 1, "gain_db": -3.5, "at_round": 80, "for_rounds": 4, "snr_db": 10},
        {"kind": "delay", "relay": 1, "delay": 1, "at_round": 152},
    ],
    "expect": [{"ber_below": 0.5}],
    "network": {"deadline": lab.PATIENCE},
}
VERBS = ["run", "check", "analyze", "ctl", "report", "conformance", "schema", "keys"]
PROGRAMS = ["emulator", "source", "relay", "destination"]


def stored_lines(name):
    return {line["name"]: line for line in map(json.loads, (STORED / name).read_text().splitlines())}


def printed(*arguments):
    return json.loads(lab.relaylab(*arguments, "--json").stdout)


def transfer(folder, _):
    (folder / "sent").write_bytes(bytes(range(256)))
    scenario = {"scheme": "bdt-tir", "snr_db": 25, "lanes": 8}
    return lab.run(scenario, "--send", folder / "sent", "--receive", folder / "received")


def status(folder, spawn):
    rig = Rig(spawn, folder, {"snr_db": 5, "lanes": 1, "stop": ENDLESS})
    rig.run_on()
    found = rig.ctl("inject", "gain", "relay=1", "gain_db=-3.5", "for_rounds=1000000000")
    rig.interrupt()
    return found


def conformance(folder, _):
    scenario = lab.save(folder, {"lanes": 1, "snr_db": 5, "stop": {"rounds": 2}})
    return printed("conformance", scenario, "--command", f"'{lab.BIN}/relaylab-relay'", "--deadline", lab.PATIENCE)


def flags(*_):
    """For each verb and program, the flags that its help names."""
    commands = {verb: [lab.RELAYLAB, verb] for verb in VERBS}
    commands |= {name: [lab.BIN / f"relaylab-{name}"] for name in PROGRAMS}
    helps = {name: subprocess.check_output([*words, "--help"], text=True) for name, words in commands.items()}
    return {
        name: dict.fromkeys(re.findall(r"^  (--[a-z-]+)", text, re.MULTILINE), True) for name, text in helps.items()
    }


# Each takes a folder of its own, and the fixture `spawn`.
OUTPUTS = {
    "run": lambda *_: lab.run(EVENTFUL, networked=True),
    "transfer": transfer,
    "analyze": lambda folder, _: printed("analyze", lab.save(folder, {"scheme": "bdt-tir"})),
    "status": status,
    "conformance": conformance,
    "flags": flags,
}
