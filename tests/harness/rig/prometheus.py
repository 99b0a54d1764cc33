# SPDX-License-Identifier: GPL-2.0-or-later
"""A real Prometheus, and a node_exporter for each host, all on loopback."""

import contextlib
import json
import subprocess
import urllib.error
import urllib.parse
import urllib.request

from . import CHECKOUT, Failure, cache, process, userland

ALERTS = CHECKOUT / "examples/prometheus/alerts.yml"


def _program(package):
    """The packages would start servers, so they are only unpacked."""
    return userland.unpacked(package, package) / "usr/bin" / package


def _address():
    return f"127.0.0.1:{process.free_port()}"


class Prometheus:
    def __init__(self, directory):
        self._directory = directory
        self.address = _address()

    def publish(self, host, text):
        """Does what srp-metrics.timer does there."""
        (self._directory / host / "new").write_text(text)
        (self._directory / host / "new").rename(self._directory / host / "srp.prom")

    def ask(self, path, **parameters):
        """Returns None while it is starting."""
        url = f"http://{self.address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as reply:
                return json.load(reply)["data"]
        except urllib.error.HTTPError as error:
            if error.code != 503:
                raise Failure(f"{parameters}: {error.read().decode()}") from None
        except urllib.error.URLError:
            pass
        return None


@contextlib.contextmanager
def serve(hosts):
    exporter, server = _program("prometheus-node-exporter"), _program("prometheus")
    with cache.scratch() as directory, contextlib.ExitStack() as running:
        def start(*command):
            running.callback(process.stop, process.start(*command, stderr=subprocess.DEVNULL))

        prometheus, targets = Prometheus(directory), {host: _address() for host in hosts}
        for host, address in targets.items():
            (directory / host).mkdir()
            start(exporter, f"--web.listen-address={address}", "--collector.disable-defaults",
                  "--collector.textfile", f"--collector.textfile.directory={directory / host}")
        (directory / "settings").write_text(json.dumps({
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "rule_files": [str(ALERTS)],
            "scrape_configs": [{"job_name": "node",
                                "static_configs": [{"targets": list(targets.values())}]}]}))
        start(server, f"--config.file={directory}/settings", f"--storage.tsdb.path={directory}/db",
              f"--web.listen-address={prometheus.address}")
        yield prometheus
