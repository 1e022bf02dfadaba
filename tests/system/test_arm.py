"""The portable kernels, built for aarch64 and run under qemu, against every native vector path."""

import collections
import re
import shutil
import subprocess

import numpy as np
import pytest
from lab import BIN, PATIENCE, ROOT

COMPILER, QEMU = "aarch64-linux-gnu-gcc", "qemu-aarch64"
ROUNDED = {
    "mix_tiles",
    "lane_energy",
    "rotate",
    "blend",
    "keep",
    "scale",
    "transform",
    "gaussian",
    "mix",
    "energy",
    "run",
    "modulate",
    "search",
}
SOFT = {"slice", "sphere", "eliminate", "propagate"}  # differences of metrics in the hundreds


def outputs(*command):
    """{path: {case: values}}"""
    paths = collections.defaultdict(dict)
    for line in subprocess.check_output(command, text=True, timeout=PATIENCE).splitlines():
        path, case, *values = line.split()
        paths[path][case] = np.array(values, dtype=float)
    return paths


@pytest.mark.system
@pytest.mark.skipif(not (shutil.which(COMPILER) and shutil.which(QEMU)), reason=f"needs {COMPILER} and {QEMU}")
def test_kernels_on_aarch64_agree_with_the_native_ones(tmp_path):
    flags = "-std=gnu17 -O3 -static -Wall -Wextra -Werror -Wno-missing-field-initializers -Wno-unused-parameter"
    flags += " -fno-math-errno -fcx-limited-range -ffp-contract=fast -D_GNU_SOURCE -DRLAB_PATH_NAME=portable -I."
    flags += " -ffunction-sections -Wl,--gc-sections"
    sources = ["tests/arm/kernel_outputs.c", "phy/math/constellation.c", "phy/math/map.c"]
    sources += ROOT.glob("phy/simd/kernels/**/*.c")
    subprocess.run([COMPILER, *flags.split(), *sources, "-lm", "-o", tmp_path / "arm"], cwd=ROOT, check=True)
    arm = outputs(QEMU, tmp_path / "arm")["portable"]
    native = outputs(BIN.parent / "tests" / "kernel_outputs")

    kernels = set(re.findall(r"KERNEL\((\w+)\),", (ROOT / "phy/simd/kernels/table.c").read_text()))
    assert {case.split("/")[0] for case in arm} == kernels, "tests/arm/kernel_outputs.c must call every kernel"
    assert "portable" in native
    for path, cases in native.items():
        assert cases.keys() == arm.keys()
        for case, values in cases.items():
            kernel = case.split("/")[0]
            tolerance = 1e-5 if kernel in ROUNDED else 1e-3 if kernel in SOFT else 0
            assert values.any(), case
            np.testing.assert_allclose(
                arm[case], values, rtol=tolerance, atol=tolerance, equal_nan=False, err_msg=f"{case} on {path}"
            )
