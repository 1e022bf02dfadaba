"""Adapting never clearly loses to fixed matrices with no warning, on links drawn at random."""

import random

import pytest
from adaptive import OPTIMISERS, TWO, bers, point
from lab import relays, run

SCHEMES = ("alamouti", "alamouti", "ldc", "golden", "golden-dt", "damen-hammons", "min-length", "bdt-ac", "bdt-tir")
QUICK, WIDE = 16, 64


def draw_link(seed):
    """A scenario with fixed matrices, and the optimiser to try on it."""
    choose = random.Random(seed).choice
    scheme, forwarding = choose(SCHEMES), choose(("df", "df", "selective-df", "af"))
    if scheme == "bdt-ac" and forwarding == "af":  # an AF relay cannot form its rows
        forwarding = "df"
    selection = choose(("none", "none", "none", "relay", "relay", "source-antenna", "both"))
    antennas, late = choose((1, 1, 2)), choose((0, 1))
    picks_antenna = selection in ("source-antenna", "both")
    first_hop = "rayleigh" if picks_antenna else choose(("ideal", "rayleigh"))
    gains = (0,) if first_hop == "ideal" else (0, 0, 10)
    count = 2 if scheme == "min-length" else choose((2, 2, 3))
    link = {
        "seed": seed,
        "scheme": {"name": scheme, "max_delay": 2} if scheme.startswith("bdt") else scheme,
        "modulation": choose(("bpsk", "qpsk", "qpsk", "bpsk" if scheme.startswith("bdt") else "16qam")),
        "forwarding": forwarding,
        "source": {"antennas": 2 if picks_antenna else choose((1, 1, 1, 2))},
        "destination": {"antennas": choose((1, 2))},
        "relays": [{"antennas": antennas, "delay": k * late, "first_hop_gain_db": choose(gains)} for k in range(count)],
        "channel": {"first_hop": first_hop, "coherence": 24},
        "selection": selection,
        "detector": choose(("ml", "ml", "mmse")),
        "warmup": 12,
        "snr_db": [-3, 5, 13, 21, 35],
        "lanes": 256,
        "stop": {"rounds": 24},
    }
    if forwarding == "selective-df":
        link["channel"]["coherence"] = link["stop"]["rounds"] = 40
    if forwarding == "af":
        link["amplification"] = choose(("fixed", "variable")) if first_hop != "ideal" else "fixed"
    if scheme == "min-length":
        link["scheme"] = {"name": scheme, "size": 2}
    return link, choose((*OPTIMISERS, "pep"))


def losses(fixed, adapted):
    """The points at which the 95% intervals lie apart the wrong way, by more than 5%."""
    pairs = zip(fixed["points"], adapted["points"], strict=True)
    return [(a["snr_db"], a["ber"], b["ber"]) for a, b in pairs if b["ber_low"] > 1.05 * a["ber_high"]]


@pytest.mark.parametrize("seed", [s if s < QUICK else pytest.param(s, marks=pytest.mark.system) for s in range(WIDE)])
def test_adapting_never_clearly_loses_in_silence(seed):
    link, optimiser = draw_link(seed)
    fixed, adapted = (run({**link, "code_matrix": matrix}, "--threads", 1) for matrix in ("fixed", optimiser))
    news = [warning for warning in adapted["warnings"] if warning not in fixed["warnings"]]
    assert not losses(fixed, adapted) or (news and optimiser != "pep"), (link, optimiser)


def test_pep_is_no_worse_than_fixed_at_low_snr():
    """The union bound alone gives 0.102 here, against 0.086."""
    link = {"scheme": "golden-dt", "destination": TWO, "channel": {"first_hop": "ideal"}, "snr_db": 5}
    link |= {"lanes": 1024, "stop": {"rounds": 12}}
    assert point(link, code_matrix="pep")["ber"] < 1.02 * point(link)["ber"]


def test_pep_is_as_good_as_a_settled_learner_on_the_ldc():
    """With the nearest neighbours alone it gives 3e-4."""
    link = {"scheme": "ldc", "relays": relays(0, 0, 0), "channel": {"first_hop": "ideal", "coherence": 16}}
    assert point(link, code_matrix="pep", snr_db=25, lanes=1024, stop={"rounds": 160})["ber"] < 3e-5


@pytest.mark.parametrize("method", OPTIMISERS)
def test_no_optimiser_gives_the_linear_detector_a_floor(method):
    """Matrices that suit ML leave it at 1.4e-2, where fixed ones give 5e-5 and 4e-7."""
    link = {"scheme": "golden", "detector": "mmse", "relays": relays(0, 0), "destination": TWO, "warmup": 1}
    link |= {"channel": {"first_hop": "ideal", "coherence": 2}, "lanes": 2048, "stop": {"rounds": 8}}
    at_40, at_60 = bers(link, code_matrix=method, snr_db=[40, 60])
    assert at_40 < 2e-4
    assert at_60 == 0
