"""Headless Firefox, kept off the network. Playwright drives only its own builds, so this speaks WebDriver BiDi."""

import base64
import itertools
import json
import re
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
_PREFERENCES = {
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "focusmanager.testmode": True,
}
_KEYS = {
    "Backspace": "\ue003",
    "Tab": "\ue004",
    "Enter": "\ue006",
    "Shift": "\ue008",
    "Control": "\ue009",
    "Alt": "\ue00a",
    "Escape": "\ue00c",
    "PageUp": "\ue00e",
    "End": "\ue010",
    "Home": "\ue011",
    "ArrowLeft": "\ue012",
    "ArrowUp": "\ue013",
    "ArrowRight": "\ue014",
    "ArrowDown": "\ue015",
    "Delete": "\ue017",
    "F2": "\ue032",
}
_SECONDS_TO_START = 120


class Firefox:
    def __init__(self, socket):
        self._socket, self._ids = socket, itertools.count(1)
        self.send("session.new", capabilities={})

    def send(self, method, **params):
        self._socket.send(json.dumps({"id": (own := next(self._ids)), "method": method, "params": params}))
        while (reply := json.loads(self._socket.recv())).get("id") != own:
            pass
        assert reply["type"] == "success", reply
        return reply["result"]


class FirefoxTab:
    """The few things that `Window` needs of a browser."""

    def __init__(self, browser, size, script):
        self._browser, self._context = browser, browser.send("browsingContext.create", type="window")["context"]
        browser.send("script.addPreloadScript", functionDeclaration=f"() => {{{script}}}", contexts=[self._context])
        self._send("browsingContext.setViewport", viewport=size)

    def _send(self, method, **params):
        return self._browser.send(method, context=self._context, **params)

    def go(self, address):
        self._send("browsingContext.navigate", url=address, wait="complete")

    def reload(self):
        self._send("browsingContext.reload", wait="complete")

    def evaluate(self, expression):
        target = {"context": self._context}
        reply = self._browser.send("script.evaluate", expression=expression, target=target, awaitPromise=True)
        assert reply["type"] == "success", reply["exceptionDetails"]["text"]
        return reply["result"].get("value")

    def pointer(self, action, x=0, y=0):
        step = {"x": round(x), "y": round(y)} if action == "move" else {"button": 0}
        self._act("pointer", {"type": f"pointer{action.title()}", **step})

    def key(self, action, name):
        self._act("key", {"type": f"key{action.title()}", "value": _KEYS.get(name, name)})

    def _act(self, device, step):
        self._send("input.performActions", actions=[{"type": device, "id": device, "actions": [step]}])

    def picture(self):
        return base64.b64decode(self._send("browsingContext.captureScreenshot")["data"])

    def close(self):
        self._send("browsingContext.close")


@contextmanager
def firefox():
    from websockets.sync.client import connect

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        settings = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in _PREFERENCES.items())
        Path(profile, "user.js").write_text("".join(settings))
        command = [FIREFOX, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
        log = Path(profile, "log.txt")
        with log.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
            try:
                deadline = time.monotonic() + _SECONDS_TO_START
                while not (found := re.search(r"BiDi listening on (ws://\S+)\n", log.read_text())):
                    assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                    time.sleep(0.1)
                with connect(f"{found[1]}/session", max_size=None, proxy=None, ping_interval=None) as socket:
                    yield Firefox(socket)
            finally:
                process.terminate()
