"""The live page's guards, state and commands, over plain HTTP."""

import contextlib
import json
import socket

import pytest
from lab import counts, relaylab, run, save
from watched import LINK, Watched

PATHS = ("/", "/page.css", "/page.js", "/state")


def test_only_its_own_page_with_the_token_gets_in(spawn, tmp_path):
    rig = Watched(spawn, tmp_path, LINK, "--quiet")
    rig.shown()
    here = f"127.0.0.1:{rig.port}"
    other = "10"[rig.token[-1] == "1"]
    strangers = [{"token": token} for token in (None, "", rig.token[:-1], rig.token[:-1] + other, rig.token + "0")]
    hosts = ("evil.example", f"localhost.evil.example:{rig.port}", "127.0.0.1.evil.example", "")
    origins = ("null", "http://evil.example", "http://127.0.0.1:1", f"https://{here}", f"http://{here}.evil.example")
    strangers += [{"headers": {"Host": host}} for host in hosts]
    strangers += [{"headers": {"Origin": origin}} for origin in origins]
    for stranger in strangers:
        replies = [rig.ask(path, **stranger) for path in PATHS]
        replies.append(rig.ask("/command", "POST", name="pause", **stranger))
        assert {(reply.status, rig.token in reply.text) for reply in replies} == {(403, False)}, stranger
    assert rig.ask("/command", name="pause").status == 405
    assert rig.ask("/../journal").status == 404
    assert json.loads(rig.command("status").text)["state"] == "running"

    for host in (here, "localhost:8000", "[::1]:8000"):
        replies = [rig.ask(path, headers={"Host": host, "Origin": f"http://{host}"}) for path in PATHS]
        assert {reply.status for reply in replies} == {200}
        assert all("default-src 'none'" in reply.getheader("Content-Security-Policy") for reply in replies)


def test_commands_are_on_record_and_replay(spawn, tmp_path):
    rig = Watched(spawn, tmp_path, LINK)
    rig.shown()
    refused = rig.command("inject", "{kind: crash, relay: 9}")
    assert refused.status == 400 and "relay" in refused.text
    (crash,) = json.loads(rig.command("inject", "{kind: crash, relay: 2}").text)["faults"]
    rig.command("inject", "{kind: gain, relay: 1, link: first_hop, gain_db: -6}")
    state = rig.shown(lambda state: state["history"][-1]["round"] > crash["at_round"] and len(state["faults"]) == 2)
    first, second, third = state["relays"]
    assert (second["silent"], second["selected"], second["power"]) == (True, 0, 0)
    assert first["selected"] + third["selected"] == pytest.approx(1, abs=1e-3)
    assert [relay["first_hop_db"] for relay in state["relays"]] == pytest.approx([-6, 0, 0], abs=1e-3)

    rig.command("pause")
    rig.shown(lambda state: state["state"] == "paused")
    for words in (("clear", crash["id"]), ("resume",)):
        assert rig.command(*words).status == 200
    rig.run_on(16)
    results = rig.interrupt()
    assert [(fault["kind"], fault["origin"], "for_rounds" in fault) for fault in results["points"][0]["faults"]] == [
        ("crash", "live", True),
        ("gain", "live", False),
    ]
    assert counts(run(rig.out / "replay.yaml")) == counts(results)


def test_the_history_is_what_a_run_of_those_rounds_counts_whatever_browsers_do(spawn, tmp_path):
    rig = Watched(spawn, tmp_path, LINK, "--in-process", "--threads", "1")
    with contextlib.ExitStack() as stack:
        for count in range(40):
            stalled = stack.enter_context(socket.create_connection(("127.0.0.1", int(rig.port))))
            request = f"GET /state?token={rig.token} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
            stalled.sendall(request if count % 2 else request[:20])
        state = rig.shown(lambda state: len(state["history"]) > 1)
        refused = rig.command("pause")
        results = rig.interrupt()
    assert refused.status == 400 and "--in-process" in refused.text and not state["takes_commands"]

    def unwatched(rounds):
        return run({**LINK, "sample_rate": 1e9, "stop": {"rounds": rounds}}, "--threads", 1)

    assert counts(results) == counts(unwatched(results["points"][0]["rounds"]))
    step = state["history"][-1]
    before, after = (unwatched(rounds)["points"][0] for rounds in (step["round"], step["round"] + step["rounds"]))
    added = {key: after[key] - before[key] for key in ("bits", "bit_errors", "codewords", "codeword_errors")}
    assert (step["bits"], step["bit_errors"]) == (added["bits"], added["bit_errors"])
    whole = 1 - added["codeword_errors"] / added["codewords"]
    assert step["goodput"] == pytest.approx(whole * results["bits_per_sample"], rel=1e-4)


def test_the_constellation_of_a_clean_link_is_its_modulation(spawn, tmp_path):
    clean = {"scheme": "alamouti", "relays": [{"antennas": 2}], "modulation": "bpsk", "guard": 0, "snr_db": 80}
    clean |= {"selection": "none", "channel": {"first_hop": "ideal", "second_hop": "awgn"}}
    rig = Watched(spawn, tmp_path, LINK | clean, "--in-process", "--threads", "1")
    samples = rig.shown(lambda state: len(state["samples"]) > 100)["samples"]
    # Two antennas at half the power each add up, or cancel.
    assert {(round(real, 2), round(imaginary, 2)) for real, imaginary in samples} == {(-1.41, 0), (0, 0), (1.41, 0)}


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        (["--watch-bind", "0"], 2, "needs --watch"),
        (["--watch", "--watch-bind", "http://localhost"], 2, "PORT or HOST:PORT"),
        (["--watch", "--watch-bind", "0.0.0.0:0"], 2, "--insecure"),
        (["--watch", "--watch-bind", "TAKEN"], 3, "cannot serve the live page"),
    ],
)
def test_a_bad_address_is_refused(tmp_path, options, code, words):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = [word.replace("TAKEN", str(taken.getsockname()[1])) for word in options]
        assert words in relaylab("run", save(tmp_path, LINK), "--in-process", *options, code=code).stderr
