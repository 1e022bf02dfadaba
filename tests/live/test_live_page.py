"""The live page in a real Chromium."""

import shutil

import pytest
from lab import counts, run, until
from watched import LINK, Chromium, Watched

pytestmark = [pytest.mark.system, pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")]
HOSTILE = "</h1><img src=x onerror=alert(1)><script>alert(2)</script> & @TOKEN@"


def test_its_buttons_break_and_mend_a_run_that_then_replays(spawn, tmp_path):
    rig = Watched(spawn, tmp_path, {**LINK, "title": HOSTILE})
    browser = Chromium(spawn, tmp_path)
    browser.resize(1100, 900)
    browser.call("Page.navigate", url=rig.url)
    browser.sees("#state", "running")
    assert browser.texts("h1") == [HOSTILE] and not browser.texts("body img, body script")
    assert browser.texts("#map .name") == ["source", "destination", "relay-1", "relay-2", "relay-3"]

    for relay, button in enumerate(("Crash", "Mute", "Delay"), 1):
        browser.click(f"#relay-{relay} [name={button}]")
        browser.sees(f"#relay-{relay} td:nth-child(2)", button.lower())
    until(lambda: len(browser.texts("#ber .fault")) == len(browser.texts("#goodput .fault")) == 3, "the faults' marks")
    browser.sees("#relay-3", "100%")
    for drawn in ("#ber .trace", "#goodput .trace", "#constellation .dots:not(.older)"):
        assert browser.value(f"document.querySelector('{drawn}').getBBox().width") > 10
    browser.photograph(tmp_path / "desktop.png")

    browser.click("#pause")
    browser.sees("#state", "paused")
    assert rig.status()["state"] == "paused"
    for relay in (1, 2, 3):
        browser.click(f"#relay-{relay} [name=Restore]")
        browser.sees(f"#relay-{relay} td:nth-child(2)", "up")
    browser.click("#pause")
    browser.sees("#state", "running")
    rig.run_on(16)
    assert not browser.heard("Runtime.exceptionThrown") and not browser.heard("Log.entryAdded")

    browser.value("document.getElementById('delay').value = -1")
    browser.click("#relay-1 [name=Delay]")
    browser.sees("#notice", "Refused")
    browser.resize(380, 1200)
    assert browser.value("document.documentElement.scrollWidth <= innerWidth")

    results = rig.interrupt()
    browser.sees("#notice", "The run has ended")
    browser.photograph(tmp_path / "phone.png")
    fetched = {request["request"]["url"] for request in browser.heard("Network.requestWillBeSent")}
    assert fetched and all(url.startswith((f"http://127.0.0.1:{rig.port}/", "data:")) for url in fetched)
    faults = [(fault["kind"], fault["relay"], fault["origin"]) for fault in results["points"][0]["faults"]]
    assert faults == [("crash", 1, "live"), ("mute", 2, "live"), ("delay", 3, "live")]
    assert counts(run(rig.out / "replay.yaml")) == counts(results)
