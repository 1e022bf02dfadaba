"""scripts/rooms, on small trees of its own."""

import subprocess
import sys

import lab
import pytest

SOUND = {"base/text.h": [], "phy/math/map.h": ["base/text.h"], "phy/detect/mmse.c": ["phy/math/map.h"]}
FAULTS = {
    "between top folders": ({"base/log.c": ["phy/math/map.h"]}, "base/log includes phy/math/map.h"),
    "between rooms": ({"phy/math/pulse.c": ["phy/detect/mmse.h"]}, "phy/math/pulse includes phy/detect/mmse.h"),
    "a circle": ({"base/text.c": ["base/log.h"], "base/log.c": ["base/text.h"]}, "in a circle: base/"),
    "a crowded room": ({f"phy/math/m{number}.c": [] for number in range(20)}, "phy/math has 21 modules"),
    "an unknown room": ({"phy/attic/box.c": []}, "phy/attic is a new folder"),
}


def check(root, files):
    for name, includes in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("".join(f'#include "{header}"\n' for header in includes))
    return subprocess.run([sys.executable, lab.ROOT / "scripts/rooms", root], capture_output=True, text=True)


def test_a_sound_tree_passes(tmp_path):
    done = check(tmp_path, SOUND)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(tmp_path, fault):
    files, words = FAULTS[fault]
    done = check(tmp_path, SOUND | files)
    assert done.returncode == 1
    assert words in done.stderr
    assert done.stderr.count("\n") == 1
