"""No key is accepted and then ignored, and every one survives the resolved scenario."""

import functools
import json
import re

import jsonschema
import pytest
import yaml
from lab import ROOT, counts, relaylab

VALIDATOR = jsonschema.Draft7Validator(json.loads((ROOT / "configs" / "scenario.schema.json").read_text()))
SMALL = "{snr_db: 4, lanes: 32, stop: {rounds: 16}}"

EVERY_DEFAULT_SPELLED_OUT = """\
seed: 1
scheme: alamouti                # a name, or {name: bdt-tir, max_delay: 2}
modulation: qpsk
forwarding: df
source: {antennas: 1}
destination: {antennas: 1}
relays:
  - {antennas: 1, delay: 0}
  - {antennas: 1, delay: 1}
channel:
  first_hop: rayleigh
  second_hop: rayleigh
  direct_link: false
  coherence: 1
code_matrix: fixed
selection: none
detector: ml
guard: 1
warmup: 0
snr_db: [0, 5, 10]
stop: {min_errors: 1000, max_bits: 1e8}
"""

BLOCKS = "channel.coherence=8"
LEARNS = f"{BLOCKS};code_matrix=sg"
CUSTOM = "scheme={name: custom, matrices: [[[1, 0], [0, 0.1-1e-7i]], [[0, 1], [0, 0]]]}"
FAULT = "faults=[{relay: 1, kind: gain, gain_db: -9}]"
OFDM = "forwarding=af;scheme=ofdm-alamouti"
PLACED = "source.position=[0, 0];destination.position=[2, 0];relays.1.position=[1, 1];relays.2.position=[1, -1]"
PLACED += ";channel.path_loss_exponent=3"
AIMED = "faults=[{relay: 1, kind: crash, at_round: 2, for_rounds: 4}, {relay: 2, kind: mute, for_rounds: 2}]"
HOPS = ("channel.first_hop", "channel.second_hop")
COUNTED = "stop={min_errors: 1e6, max_bits: 2000}"

# What it takes for a key to matter, and then a value that must change the counts. Both are lists of --set.
EFFECTS = [
    ("", "seed=9007199254740993"),
    *[
        ("", f"scheme.name={name}")
        for name in ("ldc", "golden", "golden-dt", "damen-hammons", "min-length", "bdt-ac", "bdt-tir")
    ],
    *[("forwarding=af", f"scheme.name={name}") for name in ("dast-ofdm", "ofdm-alamouti", "tr-stbc", "tr-affix")],
    ("scheme=bdt-tir", "scheme.max_delay=3"),
    ("scheme=bdt-ac", "scheme.max_delay=3"),
    ("scheme=min-length;relays.3={};modulation=hex4", "scheme.size=2"),
    ("scheme=min-length", "scheme.mask=full"),
    ("scheme=min-length", "scheme.inner=repetition"),
    ("scheme=min-length", "scheme.phi=33.3"),
    ("scheme=min-length", "scheme.overlap=2"),
    ("scheme={name: min-length, overlap: 2}", "scheme.second_phi=-10"),
    ("forwarding=af;scheme=ofdm-alamouti", "scheme.subcarriers=24"),
    ("forwarding=af;scheme=dast-ofdm", "scheme.prefix=0"),
    ("forwarding=af;scheme=dast-ofdm", "scheme.rotation=false"),
    ("forwarding=af;scheme=tr-stbc", "scheme.block=40"),
    ("forwarding=af;scheme=tr-affix", "scheme.guard=4"),
    (CUSTOM, "scheme.matrices.2.2.1=0.3333333333333333"),
    (CUSTOM, "scheme.conjugate_matrices=[[[0, 0], [0, 1]], [[0, 0], [-1, 0]]]"),
    *[("", f"modulation={name}") for name in ("bpsk", "8psk", "16qam", "64qam", "hex4")],
    ("", "forwarding=af"),
    ("forwarding=af", "amplification=variable"),
    ("selection=relay", "selection_rule=second-hop"),
    *[(f"channel.{hop}={{name: rician, k: 1}}", f"channel.{hop}.phase=random") for hop in ("first_hop", "second_hop")],
    ("channel.coherence=16", "forwarding=selective-df"),
    *[(COUNTED, f"fec.name={name}") for name in ("conv", "ldpc")],
    (f"{COUNTED};fec=conv", "fec.bits=100"),
    (f"{COUNTED};fec=conv", "fec.rate=3/4"),
    (f"{COUNTED};fec=ldpc", "fec.length=1296"),
    (f"{COUNTED};fec=ldpc", "fec.iterations=1"),
    ("fec={bits: 8};stop={min_frame_errors: 1e6, max_bits: 2000}", "stop.min_frame_errors=10"),
    ("", "source.antennas=2"),
    ("", "destination.antennas=2"),
    ("", "relays.1.antennas=2"),
    ("", "relays.2.delay=0.25"),
    ("", "relays.2.delay={from: 0, to: 3}"),
    ("", "relays.2.first_hop_gain_db=-6.1"),
    ("", "relays.2.second_hop_gain_db=6.1"),
    ("", "relays.2.frequency_offset=0.1"),
    *[("", f"channel.{hop}.name={name}") for hop in ("first_hop", "second_hop") for name in ("awgn", "ideal")],
    *[(f"channel.{hop}={{name: rician, k: 1}}", f"channel.{hop}.k=9") for hop in ("first_hop", "second_hop")],
    *[(f"{hop}={{name: nakagami, m: 1}}", f"{hop}.m=4") for hop in HOPS],
    *[("", f"{hop}.shadowing_db=8") for hop in HOPS],
    *[(OFDM, f"{hop}.taps_db=[0, -3]") for hop in HOPS],
    *[(f"{OFDM};{hop}={{name: tdl-a, delay_spread: 1}}", f"{hop}.delay_spread=1.5") for hop in HOPS],
    *[
        (f"{OFDM};sample_rate=1e8;{hop}={{name: tdl-a, delay_spread_ns: 10}}", f"{hop}.delay_spread_ns=15")
        for hop in HOPS
    ],
    *[(f"{node}.antennas=2", f"{node}.correlation=0.9") for node in ("source", "destination", "relays.1")],
    *[(PLACED, f"{node}.position=[0.5, 3]") for node in ("source", "destination", "relays.1")],
    (PLACED, "channel.path_loss_exponent=5"),
    (PLACED, "channel.reference_distance=0.7"),
    ("channel.direct_link=true", "channel.direct_shadowing_db=8"),
    ("", "channel.direct_link=true"),
    ("channel.direct_link=true", "channel.direct_gain_db=-9"),
    ("", BLOCKS),
    (BLOCKS, "channel.doppler=0.05"),
    ("relays.2.delay=0.5", "channel.rolloff=1"),
    ("", "channel.pilots=4"),
    ("", "power_split=0.7"),
    *[(BLOCKS, f"code_matrix.name={name}") for name in ("random", "ls", "sg", "rls", "pep")],
    *[(f"{BLOCKS};code_matrix={name}", "code_matrix.multiplier=0") for name in ("ls", "sg", "rls")],
    *[(f"{BLOCKS};code_matrix={name}", "code_matrix.forgetting=0.1") for name in ("sg", "rls")],
    (LEARNS, "code_matrix.step=1e-5"),
    ("code_matrix=pep", "code_matrix.iterations=1"),
    ("", "selection=relay"),
    *[("source.antennas=2", f"selection={name}") for name in ("source-antenna", "both")],
    (LEARNS, "feedback.bits=2"),
    ("selection=relay", "feedback.flip=0.2"),
    ("selection=relay", "feedback.loss=0.5"),
    (LEARNS, "feedback.delay=2"),
    (LEARNS, "feedback.period=4"),
    (f"{LEARNS};feedback.loss=0.5", "feedback.acknowledged=true"),
    ("scheme=golden", "detector.name=mmse"),
    ("forwarding=af;scheme={name: tr-affix, block: 8, guard: 4};relays.2.delay=4", "detector.name=sic"),
    (
        "scheme={name: min-length, size: 3};modulation=64qam;stop.rounds=1;detector={max_nodes: 1e4}",
        "detector.max_nodes=1000",
    ),
    ("", "guard=0"),
    (BLOCKS, "warmup=3"),
    ("", "snr_db={from: -0.1, to: 0.2, step: 0.1}"),
    (COUNTED, "stop.min_errors=10"),
    (COUNTED, "stop.max_bits=500"),
    ("stop={max_bits: 1e5}", "stop.precision=0.5"),
    ("snr_db=[4, 5]", "stop.below_ber=0.4"),
    (f"{COUNTED};fec={{bits: 8}};snr_db=[14, 15]", "stop.below_fer=0.9"),
    ("snr_db=[1, 2]", "stop.rounds=[2, 3]"),
    ("", "lanes=33"),
    ("faults=[{relay: 1, kind: mute}]", "faults.1.kind=garbage"),
    (FAULT, "faults.1.relay=2"),
    (FAULT, "faults.1.link=first_hop"),
    ("faults=[{relay: 1, kind: delay, delay: 1}]", "faults.1.delay=2.5"),
    (FAULT, "faults.1.gain_db=9"),
    (FAULT, "faults.1.at_round=8"),
    (FAULT, "faults.1.for_rounds=8"),
    (AIMED, "faults.2.after_fault=1"),
    (AIMED, "faults.2.after_rejoin=1"),
    (f"{FAULT};snr_db=[0.1, 0.3]", "faults.1.snr_db=0.3"),
    *[
        ("failures={mean_rounds_between: 2, mean_rounds_to_repair: 2}", f"failures.{key}=50")
        for key in ("mean_rounds_between", "mean_rounds_to_repair")
    ],
]

# These say how a run is named, started, judged or bounded, and leave its counts alone.
UNCOUNTED = {
    "title": "1e-6",
    "relays": [{"external": True}, {"command": 'run "it" \\ #1: \u2028\x7f\ufeff 📡\n'}],
    "expect": [
        {
            "snr_db": 5,
            "phase": "after",
            "ber_below": 1e-6,
            "ber_above": 1e-9,
            "delivery_above": 0.5,
            "recovery_within": 3,
        }
    ],
    "network": {"deadline": 0.5, "wait": 7, "work": 8},
    "transfer": {"packet_bytes": 5, "max_attempts": 6},
    "max_memory_mb": 999,
}


# These need a file, packets, a signal, a clock or a user's program, or change something else than the counts.
# So they are left to the tests of those subjects.
ELSEWHERE = {"fec.matrix", "fec.checks", "stop.until_stopped", "sample_rate"}
ELSEWHERE |= {"vary", "runs", "ebn0_db", "stop.max_seconds", "channel.outage_rate"}
ELSEWHERE |= {f"traffic.{key}" for key in ("live", "repeats", "queue_bytes", "record_mb", "replay")}
ELSEWHERE |= {f"expect.N.{key}" for key in ("fer_below", "fer_above", "goodput_above", "loss_below", "delay_below_ms")}
ELSEWHERE |= {f"{node}.{key}" for node in ("source", "destination", "policy") for key in ("command", "external")}
ELSEWHERE |= {f"policy.{key}" for key in ("select", "matrices", "detect")}
ELSEWHERE |= {f"replay_of.{key}" for key in ("bit_errors", "version", "vector_path", "own_nodes")}


def call(verb, text, sets, *options, code=0):
    words = [word for assignment in sets.split(";") if assignment for word in ("--set", assignment)]
    return relaylab(verb, "/dev/stdin", *words, *options, input=text, code=code)


@functools.cache
def measure(text, sets=""):
    return counts(json.loads(call("run", text, sets, "--in-process", "--threads", 1, "--json").stdout))


def resolve(text, sets=""):
    """The resolved YAML, which must read back as itself, here and in another YAML reader."""
    resolved, tree = call("check", text, sets, "--resolved").stdout, call("check", text, sets, "--json").stdout
    assert call("check", resolved, "", "--json").stdout == tree
    assert yaml.safe_load(resolved) == json.loads(tree)
    VALIDATOR.validate(json.loads(tree))
    return resolved


@pytest.mark.parametrize(("setting", "change"), EFFECTS)
def test_a_key_changes_the_counts_and_so_does_its_resolved_form(setting, change):
    both = f"{setting};{change}"
    assert measure(SMALL, setting) != measure(SMALL, both) == measure(resolve(SMALL, both))


def test_the_other_keys_survive_resolving():
    resolved = yaml.safe_load(resolve(json.dumps(UNCOUNTED)))
    for relay, given in zip(resolved["relays"], UNCOUNTED["relays"], strict=True):
        assert given.items() <= relay.items()
    assert all(resolved[key] == value for key, value in UNCOUNTED.items() if key != "relays")


@pytest.mark.parametrize("title", ["no", "null", "12", "0xa", "2024-01-01", "-", "a: b", " x ", "*a"])
def test_a_title_stays_text(title):
    assert yaml.safe_load(resolve(json.dumps({"title": title})))["title"] == title


def test_every_key_is_tried():
    keys = re.findall(r"^\S+", relaylab("schema").stdout, re.M)
    leaves = {key for key in keys if not any(other.startswith(key + ".") for other in keys)}
    tried = {re.sub(r"\.\d+", ".N", change.split("=")[0]).removesuffix(".N.N.N") for _, change in EFFECTS}
    for key, value in UNCOUNTED.items():
        tried |= {key} | {f"{key}.{inner}" for inner in (value if isinstance(value, dict) else ())}
        tried |= {f"{key}.N.{inner}" for item in (value if isinstance(value, list) else ()) for inner in item}
    assert leaves - tried - ELSEWHERE == set()


def test_the_defaults_can_be_spelled_out():
    assert resolve(EVERY_DEFAULT_SPELLED_OUT) == resolve("{}")
    more = "faults:\n  - {relay: 2, kind: crash, at_round: 100, for_rounds: 50}\n"
    more += "expect:\n  - {snr_db: 10, ber_below: 1e-2}\n"
    assert call("check", EVERY_DEFAULT_SPELLED_OUT + more, "").stderr == ""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("scheme: {name: golden, max_delay: 2}", "it is for: bdt-ac bdt-tir"),
        ("scheme: {name: min-length, second_phi: 10}", "set overlap"),
        ("scheme: custom", "needs matrices"),
        ("scheme: dast-ofdm", "forwarding: af"),
        ("{scheme: tr-stbc, forwarding: af, guard: 4}", "remove guard"),
        ("forwarding: selective-df", "channel.coherence"),
        ("channel: {first_hop: rician}", "'k' is missing"),
        ("channel: {second_hop: {name: awgn, k: 1}}", "it is for: rician"),
        ("channel: {direct_gain_db: 3}", "no direct link"),
        ("channel: {doppler: 0.1}", "raise coherence"),
        ("channel: {doppler: 0.1, coherence: 4, first_hop: ideal, second_hop: awgn}", "no link fades"),
        ("{channel: {first_hop: ideal}, relays: [{first_hop_gain_db: 3}]}", "no gain to set"),
        ("relays: [{external: true, command: x}]", "remove one"),
        ("code_matrix: {name: pep, step: 0.1}", "it is for: sg"),
        ("code_matrix: {name: sg, step: 0.001, forgetting: 0.5}", "remove it"),
        ("selection: source-antenna", "source.antennas"),
        ("{selection: relay, feedback: {bits: 4}}", "no matrices are fed back"),
        ("feedback: {period: 2}", "nothing is fed back"),
        ("{code_matrix: pep, feedback: {flip: 0.1}}", "set feedback.bits"),
        ("detector: {name: mmse, max_nodes: 5000}", "it is for: ml sphere"),
        ("warmup: 1", "nothing to count"),
        ("snr_db: [1, 1]", "listed twice"),
        ("stop: {rounds: 5, max_bits: 9}", "remove min_errors"),
        ("stop: {rounds: [1, 2]}", "2 values for 3 points"),
        ("{stop: {rounds: 5}, channel: {coherence: 2}}", "whole number of blocks"),
        ("failures: {mean_rounds_between: 9}", "give both"),
        ("faults: [{kind: crash}]", "needs the key 'relay'"),
        ("faults: [{kind: crash, relay: 3}]", "no relay 3"),
        ("faults: [{kind: crash, relay: 1, snr_db: 7}]", "not one of the scenario's points"),
        ("faults: [{kind: link-loss, link: direct}]", "direct_link: true"),
        ("expect: [{snr_db: 5}]", "checks nothing"),
        ("expect: [{ber_above: 0.2, ber_below: 0.1}]", "no BER is both"),
    ],
)
def test_an_impossible_or_idle_key_is_refused(text, cause):
    message = call("check", "# a comment\n" + text, "", code=2).stderr
    assert message.startswith("relaylab: /dev/stdin:2: ") and cause in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("guard: 0", "runs into the next"),
        ("{relays: [{delay: 0}, {delay: 0.5}], guard: 2}", "BER can be too low"),
        ("faults: [{relay: 1, kind: delay, delay: 0.5}]", "BER can be too low"),
        ("channel: {rolloff: 0.2}", "no effect unless a delay is fractional"),
        ("channel: {first_hop: ideal, second_hop: ideal}", "no noise"),
        ("{channel: {pilots: 8}, faults: [{relay: 1, kind: delay, delay: 5}]}", "pilots can find"),
        ("{channel: {pilots: 8}, relays: [{}, {delay: 0.5}], guard: 3}", "use a guard of 7"),
        ("source: {antennas: 8}", "75% of the source's power"),
        ("relays: [{}]", "never sent"),
        ("{scheme: tr-affix, forwarding: af, relays: [{}, {delay: 4.5}]}", "use whole delays"),
        ("{scheme: min-length, modulation: 8psk}", "built for QAM"),
        ("{relays: [{antennas: 2}], selection: relay}", "one relay"),
        ("feedback: {loss: 0.1}", "nothing is selected or optimised"),
        ("faults: [{relay: 1, kind: stale}]", "nothing is selected or optimised"),
        ("code_matrix: rls", "no update fits"),
        ("{selection: relay, feedback: {period: 2}}", "changes nothing"),
        ("{selection: relay, feedback: {delay: 1}}", "a channel that has gone"),
        ("snr_db: [0, 7,5, 15]", "decimal point"),
        ("snr_db: [61, 0]", "rounding can outweigh"),
        ("{snr_db: 40, relays: [{second_hop_gain_db: 30}, {}]}", "rounding can outweigh"),
        ("{scheme: {name: bdt-tir, max_delay: 2}, modulation: 64qam, source: {antennas: 8}}", "each relay searches 48"),
        ("expect: [{ber_below: 0}]", "never be met"),
        ("expect: [{recovery_within: 5}]", "none is scripted"),
    ],
)
def test_a_doubtful_key_gets_a_warning(text, cause):
    message = call("check", text, "").stderr
    assert message.startswith("relaylab: warning: ") and cause in message
