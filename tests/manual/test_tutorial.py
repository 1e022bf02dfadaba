"""The tutorial's commands run, and print what the page shows. `python3 tests/manual/tutorial.py` renews the page."""

import json
import math
import re

import lab
import tutorial

NUMBER = re.compile(r"-?\d[\d.]*(e[-+]?\d+)?")
RATE = re.compile(r"\d\.\d+e-\d+")


def words(output):
    return NUMBER.sub("0", output).split()


def test_the_tutorial_is_true(tmp_path):
    shown = tutorial.COMMAND.findall(tutorial.PAGE.read_text())
    printed = tutorial.run(tmp_path)
    assert len(shown) > 10
    for (command, then), today in zip(shown, printed, strict=True):
        assert words(today) == words(then), f"{command}\nIf that is right, run: python3 tests/manual/tutorial.py"
        if "killed" not in command:  # whose BER depends on the moment of the kill
            for old, new in zip(RATE.findall(then), RATE.findall(today), strict=True):
                assert abs(math.log(float(new) / float(old))) < 0.3, command
    assert all((tmp_path / made).exists() for made in tutorial.PICTURES.values())

    killed = json.loads((tmp_path / "killed" / "results.json").read_text())
    (fault,) = killed["points"][0]["faults"]
    assert (fault["origin"], fault["relay"]) == ("real", 2)
    assert 6 < fault["during"]["ber"] / fault["before"]["ber"] < 15
    assert lab.counts(lab.run(tmp_path / "killed" / "replay.yaml")) == lab.counts(killed)
