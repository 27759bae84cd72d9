"""Headless Firefox, driven through Marionette. Playwright drives only a build of its own."""

import json
import socket
import subprocess
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

PATIENCE = 300
"""Seconds until Firefox counts as hung."""


class Tab:
    """It has the two calls of a Playwright page that the module's tests need."""

    def __init__(self, file):
        self._file = file
        self._receive()
        self.send("WebDriver:NewSession", timeouts={"script": 1000 * PATIENCE})

    def _receive(self):
        """A message is its length, a colon, and JSON."""
        digits = b""
        while (byte := self._file.read(1)).isdigit():
            digits += byte
        assert byte == b":", "Firefox has ended"
        return json.loads(self._file.read(int(digits)))

    def send(self, command, **parameters):
        message = json.dumps([0, 0, command, parameters]).encode()
        self._file.write(b"%d:%b" % (len(message), message))
        self._file.flush()
        *_, error, result = self._receive()
        assert not error, error
        return result

    def goto(self, url):
        self.send("WebDriver:Navigate", url=url)

    def evaluate(self, script, given=None):
        """Run an expression or a function as the page's own script, which has its import map."""
        own = f"""(async (it) => JSON.stringify(
            await (typeof it === "function" ? it({json.dumps(given)}) : it) ?? null
        ))({script})"""
        run = "return window.eval(arguments[0])"
        return json.loads(self.send("WebDriver:ExecuteScript", script=run, args=[own])["value"])


def _preferences(address):
    """Whatever Firefox would ask of the internet goes to the tests' own server, as its proxy."""
    server = urlsplit(address)
    return {
        "marionette.port": 0,
        "network.proxy.type": 1,
        **{f"network.proxy.{scheme}": server.hostname for scheme in ("http", "ssl")},
        **{f"network.proxy.{scheme}_port": server.port for scheme in ("http", "ssl")},
        "network.proxy.allow_bypass": False,
        "network.proxy.failover_direct": False,
        "network.dns.disabled": True,
        "network.trr.mode": 5,
        "network.captive-portal-service.enabled": False,
        "network.connectivity-service.enabled": False,
        # Tests write other pages under the same name.
        "browser.cache.disk.enable": False,
        "browser.cache.memory.enable": False,
        # Fewer processes start sooner.
        "dom.ipc.processPrelaunch.enabled": False,
        "fission.autostart": False,
    }


@contextmanager
def tab_of(program, profile, address):
    """Start Firefox with a new profile in an empty folder. It reaches only `address`."""
    pairs = (json.dumps(pair)[1:-1] for pair in _preferences(address).items())
    (profile / "user.js").write_text("".join(f"user_pref({pair});\n" for pair in pairs))
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            port, end = profile / "MarionetteActivePort", time.monotonic() + PATIENCE
            while not (port.exists() and port.read_text()):
                assert process.poll() is None and time.monotonic() < end, "Firefox did not start"
                time.sleep(0.1)
            place = ("127.0.0.1", int(port.read_text()))
            with socket.create_connection(place, PATIENCE) as link, link.makefile("rwb") as file:
                yield Tab(file)
        finally:
            process.terminate()
