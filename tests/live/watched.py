"""A run with --watch, a plain HTTP client for its page, and a real Chromium."""

import base64
import http.client
import json
import os
import re
import select
import urllib.parse

from lab import PATIENCE, relays, until
from rig import ENDLESS, Rig

LINK = {"relays": relays(0, 1, 2), "selection": "relay", "snr_db": 8, "lanes": 32, "stop": ENDLESS}
LINK |= {"channel": {"coherence": 8}, "sample_rate": 2e4}
TOKEN = object()


class Watched(Rig):
    def __init__(self, spawn, folder, scenario, *arguments):
        super().__init__(spawn, folder, scenario, "--watch", *arguments)
        printed = r"the live page is at (http://127\.0\.0\.1:(\d+)/\?token=(\w+))\n"
        self.url, self.port, self.token = self.wait(lambda: re.search(printed, self.log()), "the page").groups()

    def ask(self, path, method="GET", headers=None, token=TOKEN, **arguments):
        """The response, with its body as `text`."""
        arguments |= {} if token is None else {"token": self.token if token is TOKEN else token}
        client = http.client.HTTPConnection("127.0.0.1", int(self.port), timeout=PATIENCE)
        client.request(method, f"{path}?{urllib.parse.urlencode(arguments)}", headers=headers or {})
        response = client.getresponse()
        response.text = response.read().decode()
        client.close()
        return response

    def command(self, name, text=""):
        """Asks again if a loaded machine made the run miss it."""
        return until(lambda: (r := self.ask("/command", "POST", name=name, text=text)).status != 503 and r, name)

    def shown(self, condition=lambda state: state["history"]):
        return self.wait(
            lambda: (state := json.loads(self.ask("/state").text)) and condition(state) and state, "a state"
        )


class Chromium:
    """One tab, driven over the DevTools pipe. It can resolve no name."""

    def __init__(self, spawn, folder):
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--no-proxy-server", "--remote-debugging-pipe"]
        flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        flags += [f"--user-data-dir={folder}/profile", "about:blank"]
        line = 'exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1'
        self.process = spawn("sh", "-c", line, "sh", *flags, stdin=-1, text=False, bufsize=0)
        self.unread, self.events, self.calls, self.session = b"", [], 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Network", "Runtime", "Log"):
            self.call(f"{domain}.enable")

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], PATIENCE)[0], "Chromium is silent"
            more = os.read(self.process.stdout.fileno(), 1 << 20)
            assert more, "Chromium has ended"
            self.unread += more
        message, _, self.unread = self.unread.partition(b"\0")
        return json.loads(message)

    def call(self, method, **params):
        self.calls += 1
        request = {"id": self.calls, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self.receive()).get("id") != self.calls:
            self.events.append(message)
        assert "result" in message, message
        return message["result"]

    def heard(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def resize(self, width, height):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)

    def value(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"].get("value")

    def texts(self, selector):
        return self.value(f"[...document.querySelectorAll({selector!r})].map(each => each.textContent)")

    def sees(self, selector, words):
        until(lambda: any(words in text for text in self.texts(selector) or ()), f"'{words}' in {selector}")

    def click(self, selector):
        box = f"document.querySelector({selector + ':enabled'!r})?.getBoundingClientRect().toJSON()"
        at = until(lambda: self.value(box), selector)
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, x=at["x"] + 9, y=at["y"] + 9, button="left", clickCount=1)

    def photograph(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
