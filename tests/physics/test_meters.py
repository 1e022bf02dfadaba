"""Eb/N0, the received SNR and a Rician link's phase, against closed forms."""

import math

import lab
import pytest

IDEAL = {"first_hop": "ideal"}


def point(**scenario):
    (only,) = lab.run({"snr_db": 10, "lanes": 2048, "stop": {"rounds": 16}} | scenario)["points"]
    return only


def db(ratio):
    return 10 * math.log10(ratio)


@pytest.mark.parametrize(
    ("scenario", "energy"),
    [
        ({"relays": lab.relays(0, 0)}, 1 / 2),
        ({"relays": lab.relays(0, 7)}, 1 / 2),
        ({"power_split": 0.25}, 1.5 / 2),
        ({"channel": {"coherence": 8, "pilots": 4}}, (8 * 2 + 2 * 4) / 32),
        ({"forwarding": "selective-df", "channel": {"coherence": 16}}, 32 / 32),
        ({"forwarding": "af", "scheme": {"name": "ofdm-alamouti", "subcarriers": 8, "prefix": 2}}, 10 / 16),
        ({"forwarding": "af", "scheme": {"name": "tr-affix", "block": 8, "guard": 4}}, 24 / 32),
        ({"fec": {"name": "conv", "bits": 26, "rate": "1/2"}}, 32 / 26),
    ],
)
def test_eb_n0_is_the_energy_that_a_payload_bit_takes(scenario, energy):
    assert point(**scenario)["ebn0_db"] == pytest.approx(10 + db(energy))


@pytest.mark.parametrize(
    ("scenario", "ratio"),
    [
        ({"channel": IDEAL, "relays": lab.relays(0, 5), "destination": {"antennas": 2}}, 10),
        ({"channel": IDEAL, "relays": lab.relays(0, 0, 0), "selection": "relay"}, 10 * (1 + 1 / 2 + 1 / 3)),
        ({"forwarding": "af"}, 100 / 21),
        ({"forwarding": "af", "code_matrix": "random", "relays": lab.relays(0, 1, antennas=2)}, 100 / 21),
        ({"forwarding": "af", "channel": {"second_hop": "ideal"}}, 10),
    ],
)
def test_the_received_snr_is_what_arrives(scenario, ratio):
    assert point(**scenario)["received_snr_db"] == pytest.approx(db(ratio), abs=0.15)


def test_lines_of_sight_add_in_phase_unless_their_phase_is_random():
    def received(phase):
        hop = {"name": "rician", "k": 10, "phase": phase}
        return point(channel=IDEAL | {"second_hop": hop}, relays=lab.relays(*[0] * 8))["received_snr_db"]

    assert received("random") == pytest.approx(10, abs=0.15)
    assert received("zero") == pytest.approx(db(10 * (4 * 10 + 1) / 11), abs=0.15)


def test_a_run_until_stopped_takes_any_block_and_one_point(tmp_path):
    scenario = {"snr_db": 10, "channel": {"coherence": 24}, "stop": {"until_stopped": True}}
    lab.relaylab("check", lab.save(tmp_path, scenario))
    assert "give one SNR" in lab.relaylab("check", lab.save(tmp_path, scenario | {"snr_db": [0, 5]}), code=2).stderr
