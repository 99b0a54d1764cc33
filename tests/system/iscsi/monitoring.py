# SPDX-License-Identifier: GPL-2.0-or-later
"""The dashboard's queries and the alerts, on a real Prometheus that scrapes two guests."""

import json
import re
import time

from guest import expect
from rig import CHECKOUT, Failure, prometheus
from rig.san import HOSTS

DASHBOARD = json.loads((CHECKOUT / "examples/grafana/srp.json").read_text())
POLICY = """
    lun period=1s
    pool /finance reservation=50 limit=200
    cgroup /ledger pool=/finance latency=20ms
    cgroup /reports pool=/finance
"""
WINDOW_S = 15
PATIENCE_S = 120


def filled_in(query):
    """As Grafana does, with "All" chosen."""
    return re.sub(r"\$(lun|host|name)\b", ".*", query).replace("$__rate_interval", f"{WINDOW_S}s")


def scrape_until(san, server, what, condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"waited {PATIENCE_S} s for {what}")
        for host, text in san.call_all("metrics").items():
            server.publish(host, text)
        time.sleep(0.5)


def test_prometheus_answers_the_dashboard_and_raises_alerts(san, log):
    def values(query):
        return [float(each["value"][1])
                for each in (server.ask("query", query=query) or {"result": []})["result"]]

    def alerts():
        return {each["labels"]["alertname"]: each["annotations"]["summary"]
                for each in server.ask("alerts")["alerts"]}

    san.format()
    san.form_cluster(POLICY)
    for host, cgroup in zip(HOSTS, ("/ledger", "/reports")):
        san.call(host, "start", cgroup, {"rw": "randrw", "iodepth": 16})
    with prometheus.serve(HOSTS) as server:
        scrape_until(san, server, "a window of samples", lambda: len(values(
            f'srp_workload_reads_total{{pool="/finance"}} offset {WINDOW_S}s')) == 2)
        panels = {}
        for panel in DASHBOARD["panels"]:
            for target in panel.get("targets", ()):
                found = panels[panel["title"], target["legendFormat"]] = values(
                    filled_in(target["expr"]))
                expect.that(f"{panel['title']}, {target['legendFormat']}: {found}", found)
        for variable in DASHBOARD["templating"]["list"][1:]:
            metric, label = re.match(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
            expect.that(f"values of {label}",
                        server.ask(f"label/{label}/values", **{"match[]": metric}))
        expect.figure("the pool's IOPS, by the counters", sum(values(" + ".join(
            f'sum(rate(srp_workload_{way}_total{{pool="/finance"}}[{WINDOW_S}s]))'
            for way in ("reads", "writes")))), expect.about(200, 0.25))
        expect.equal("promises not kept", panels["Promises not kept", ""], [1])

        scrape_until(san, server, "one alert", lambda: set(alerts()) == {"SrpTargetMissed"})
        log(alerts()["SrpTargetMissed"])
        san.call(HOSTS[1], "host", "set", "scheduler", "none")
        scrape_until(san, server, "another", lambda: "SrpNotEnforcing" in alerts())
        rules = server.ask("rules")["groups"][0]["rules"]
        expect.equal("rules that Prometheus has run without an error",
                     [rule["name"] for rule in rules if rule["health"] == "ok"],
                     re.findall(r"alert: (\w+)", prometheus.ALERTS.read_text()))
