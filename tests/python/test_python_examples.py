"""The examples, and through them the base classes, against the built-in nodes and closed forms."""

import base64
import sys

import lab
import numpy as np
import pytest

import relaylab

BASE = {"snr_db": 8, "lanes": 70, "stop": {"rounds": 24}, "network": {"deadline": 600}}
PATIENT = {"network.deadline": 600}


def errors(result):
    return [point["bit_errors"] for point in result["points"]]


def test_the_harmonic_mean_is_nearly_max_min(example):
    module = example("selection")
    scenario = module.SCENARIO | {"snr_db": 5, "lanes": 256}
    ber = relaylab.run(scenario, set=PATIENT, select=module.harmonic_mean).points[0]["ber"]
    assert ber == pytest.approx(lab.ber(scenario), rel=0.1)
    assert ber < 0.7 * lab.ber(scenario | {"selection_rule": "second-hop"})


def test_beamforming_has_the_ber_of_maximal_ratio_combining(example):
    module = example("beamforming")
    (point,) = relaylab.run(module.SCENARIO, set=PATIENT | {"snr_db": 5}, matrices=module.beamforming).points
    mu = np.sqrt(1 / (1 + 2 / 10**0.5))
    assert point["ber"] == pytest.approx(((1 - mu) / 2) ** 2 * (2 + mu), rel=0.04)


def test_the_learned_detector_lies_between_mmse_and_ml(example):
    module = example("learned_detector")
    ber = relaylab.run(module.SCENARIO, set=PATIENT, detect=module.trained()).points[0]["ber"]
    assert lab.ber(module.SCENARIO) < ber < 0.75 * lab.ber(module.SCENARIO | {"detector": "mmse"})


@pytest.mark.parametrize(
    "more",
    [
        {"modulation": "8psk", "code_matrix": "random", "relays": lab.relays(0, 1, antennas=2)},
        {"code_matrix": "sg", "channel": {"coherence": 8}, "feedback": {"bits": 4, "flip": 0.02, "loss": 0.2}},
        {"modulation": "16qam", "code_matrix": "pep", "selection": "relay", "channel": {"first_hop": "ideal"}},
    ],
)
def test_with_no_threshold_the_relay_is_the_built_in_one(example, more):
    relay = example("threshold_relay").ThresholdRelay(-200)
    assert errors(relaylab.run(BASE | more, relays={2: relay})) == pytest.approx(errors(lab.run(BASE | more)), abs=2)


def test_a_threshold_silences_the_share_that_rayleigh_fading_gives_and_helps(example):
    kind = example("threshold_relay").ThresholdRelay
    scenario = BASE | {"snr_db": 20, "lanes": 1000}
    (point,) = relaylab.run(scenario, relays={1: kind(8), 2: kind(8)}).points
    assert point["power"]["relays"] == pytest.approx([0.5 * np.exp(-(10**-1.2))] * 2, rel=0.01)
    assert point["ber"] < 0.7 * lab.ber(scenario)


@pytest.mark.parametrize(
    "more",
    [
        {"relays": lab.relays(0, 1), "code_matrix": "random", "destination": {"antennas": 2}},
        {"modulation": "16qam", "forwarding": "df", "channel": {"coherence": 4}},
        {"modulation": "bpsk", "scheme": "golden", "faults": [{"kind": "crash", "relay": 1, "at_round": 20}]},
    ],
)
def test_an_own_source_and_destination_give_the_built_in_counts(example, more):
    module = example("own_ends")
    result = relaylab.run(BASE | more, source=module.PlainSource(), destination=module.SearchingDestination())
    assert errors(result) == pytest.approx(errors(lab.run(BASE | more)), rel=0.02)


def test_every_node_is_a_program_of_its_own():
    def program(words):
        return {"command": f"{sys.executable} {lab.ROOT / 'examples'}/{words}"}

    own = {role: program(f"own_ends.py {role}") for role in ("source", "destination")}
    result = relaylab.run(BASE | own | {"relays": [{}, program("threshold_relay.py")]})
    assert sorted(node["name"] for node in result["own_nodes"]) == ["destination", "relay-2", "source"]
    assert not result["events"] and result.points[0]["ber"] == pytest.approx(lab.ber(BASE), rel=0.3)


@pytest.mark.heavy
def test_the_base_class_passes_the_checks_of_restarts_and_bad_messages(tmp_path):
    scenario = lab.save(tmp_path, {"lanes": 8, "snr_db": 5, "code_matrix": "pep"})
    command = f"{sys.executable} {lab.ROOT / 'examples/own_ends.py'} source"
    assert " 0 failed" in lab.relaylab("conformance", scenario, "--command", command, "--deadline", 600).stdout


def test_a_node_that_declines_or_answers_wrongly_ends_the_run(example):
    class Short(relaylab.Relay):
        def forward(self, request):
            return request.samples[:, :, :1]

    with pytest.raises(relaylab.ReplyError, match=r"Short.forward returned shape \(70, 1, 1\).*\(70, 1, 2\)"):
        relaylab.run(BASE, relays={1: Short()})
    with pytest.raises(relaylab.Unsupported, match=r"no method plan\(request\)"):
        relaylab.run(BASE | {"selection": "relay"}, destination=example("own_ends").SearchingDestination())


def test_a_relay_serves_pilots_through_its_own_methods():
    class Amplifier(relaylab.Relay):
        def rho(self, request):
            return (self.link.source_power + request.noise) ** -0.5

        def train(self, request):
            self.heard = request.samples

        def beacon(self, request):
            burst = np.broadcast_to([1, 1j], self.heard.shape)
            return self.link.relay_power**0.5 * np.concatenate([burst, self.rho(request) * self.heard], 2)

        def forward(self, request):
            return self.rho(request) * request.matrix @ self.link.relay_map(request.samples)[:, :, 1]

    scenario = BASE | {"forwarding": "af", "channel": {"pilots": 2, "coherence": 4}}
    assert errors(relaylab.run(scenario, relays={2: Amplifier()})) == pytest.approx(errors(lab.run(scenario)), abs=2)


@pytest.mark.heavy
def test_the_notebook_ends_in_a_figure(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(lab.ROOT / "examples/new_rule.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=lab.PATIENCE, startup_timeout=lab.PATIENCE).execute(cwd=tmp_path)
    assert "<th>ber_high</th>" in notebook.cells[1].outputs[-1].data["text/html"]
    assert base64.b64decode(notebook.cells[-1].outputs[-1].data["image/png"]).startswith(b"\x89PNG")
