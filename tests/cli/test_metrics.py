# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl metrics, and the alerts that build on it."""

import json
import math
import os
import re

from harness import slow
from image import AT_CEILING, AT_LIMIT, BACKLOGGED, GIVEN_UP, MERGED, Host, Load
from programs import CHECKOUT, promtool
from test_names import scope
from test_promises import AUTO, FIXED, flood, quick
from test_status import StatusCase

ALERTS = CHECKOUT / "examples/prometheus/alerts.yml"


@slow
class Metrics(StatusCase):
    def samples(self, *arguments):
        """Returns {series: value}, without the label that names the LUN."""
        text = self.srpctl("metrics", "region", *arguments).stdout
        self.assertEqual(promtool("check", "metrics", input=text), "")
        pairs = [re.sub(r'lun="[-0-9a-f]{36}",?', "", line).rsplit(" ", 1)
                 for line in text.splitlines() if line[0] != "#"]
        self.assertEqual(len(dict(pairs)), len(pairs), "a series repeats")
        return {series: float(value) for series, value in pairs}

    def test_figures(self):
        self.run_hosts(Host(b"a", [Load(b"/db", 2000, "/sales", cost=2, device_ms=20, queued_ms=5,
                                        size=32768, reads=0.25,
                                        median_us=9, p99_us=80, tail_us=70, target_us=100),
                                   Load(b"/erp", 500, "/finance", flags=AT_LIMIT, device_ms=20)]))
        database = '{host="a",slot="0",pool="/sales",cgroup="/db"}'
        wanted = {
            'srp_up{device="region"}': 1, "srp_lun_period_seconds{}": 0.5,
            "srp_lun_latency_seconds{}": 0.02, "srp_lun_threshold_seconds{}": 0.03,
            'srp_host_depth{host="a",slot="0"}': 45,
            'srp_pool_reservation_iops{pool="/sales"}': 2000,
            'srp_pool_limit_iops{pool="/sales"}': math.inf,
            'srp_pool_verdict{pool="/finance",verdict="at_limit",reason=""}': 1,
            f"srp_workload_charged_iops{database}": 2000, f"srp_workload_raw_iops{database}": 1000,
            f"srp_workload_read_iops{database}": 250, f"srp_workload_write_iops{database}": 750,
            f"srp_workload_read_bytes_per_second{database}": 250 * 32768,
            'srp_pool_write_bytes_per_second{pool="/sales"}': 750 * 32768,
            f"srp_workload_p99_seconds{database}": 80e-6,
            f"srp_workload_tail_seconds{database}": 70e-6,
            f"srp_workload_target_percentile{database}": 99,
            f"srp_workload_queued_seconds{database}": 0.005}
        samples = self.samples()
        self.assertEqual({series: samples.get(series) for series in wanted}, wanted)
        self.assertEqual(set(self.samples("--local")),
                         {series for series in samples if not series.startswith("srp_workload")})

        manual = (CHECKOUT / "Documentation/monitoring.md").read_text()
        for series in samples:
            name = re.sub(r"^srp_(lun(?!_info)|host|pool|workload)_|{.*", "", series)
            self.assertIn(f"`{name}`", manual)

    def test_odd_and_repeated_names(self):
        loads = [Load(b'/a"\\x2d\n\xff', 1), Load(b"/again", 2), Load(b"/again", 3),
                 Load(None, 4, flags=MERGED), Load(None, 5)]
        self.run_hosts(Host(b"twin", loads), Host(b"twin", loads))
        samples = self.samples()
        series = 'srp_workload_raw_iops{host="twin",slot="1",pool="/",cgroup="%s"}'
        self.assertEqual(samples[series % r'/a\"\\x2d\\x0a\\xff'], 1)
        self.assertEqual(samples[series % "/again"], 2 + 3)
        self.assertEqual(samples['srp_pool_raw_iops{pool="/"}'], 30)

    def test_namesakes_and_credits(self):
        self.apply("pool /p limit=100 limit_max=200 limit_max_length=10")
        self.run_hosts(Host(b"a", [Load(b"/101", 900, label=b"vm web 101", limit=50, credit=0.5),
                                   Load(b"/102", 2, label=b"vm web 102 tag:x"),
                                   Load(b"volume san/x", 3)], draws={"/p": 5}), generation=2)
        labels = 'host="a",slot="0",pool="/",cgroup='
        wanted = {
            f'srp_workload_info{{{labels}"/101",kind="vm",name="web",id="101"}}': 1,
            f'srp_workload_info{{{labels}"/102",kind="vm",name="web",id="102"}}': 1,
            f'srp_workload_info{{{labels}"volume san/x",kind="volume",name="san/x",id="san/x"}}': 1,
            f'srp_workload_limit_iops{{{labels}"/101"}}': 50,
            f'srp_workload_credit_ratio{{{labels}"/101"}}': 0.5,
            f'srp_workload_credit_ratio{{{labels}"/102"}}': None,
            'srp_pool_credit_ratio{pool="/p"}': 0.75}
        samples = self.samples()
        self.assertEqual({series: samples.get(series) for series in wanted}, wanted)
        self.assertEqual(self.firing(samples), set())

    def test_the_manuals_queries_follow_a_vm(self):
        """It restarts, and then migrates. Each moment has its own sample, ten minutes apart."""
        hosts = Host(b"a", [Load(scope(1, "sales-db"), 100), Load(b"/other", 7)]), Host(b"b")
        self.run_hosts(*hosts)
        moments = [self.samples()]
        for host, number, iops in (0, 2, 200), (1, 9, 300):
            hosts[0].loads, hosts[host].loads = [], [Load(scope(number, "sales-db"), iops)]
            for slot, each in enumerate(hosts):
                self.image.write_host(slot, each)
                self.image.write_names(slot, each)
            moments.append(self.samples())
        manual = (CHECKOUT / "Documentation/monitoring.md").read_text()
        one, each = re.findall(r"```\n(sum[^`]*srp_workload_info[^`]*)```", manual)
        promtool("test", "rules", self.write("test.yml", json.dumps({"tests": [{
            "interval": "10m",
            "input_series": [
                {"series": series, "values": " ".join(str(at.get(series, "_")) for at in moments)}
                for series in set().union(*moments) if re.match("srp_workload_(raw|info)", series)],
            "promql_expr_test": [
                {"expr": query, "eval_time": f"{10 * step}m",
                 "exp_samples": [{"labels": labels, "value": 100 * (step + 1)}]}
                for query, labels in ((one, "{}"), (each, '{name="sales-db",id="sales-db"}'))
                for step in range(3)]}]})), cwd=self.directory)

    def test_the_output_file_is_replaced_even_after_a_failure(self):
        file = self.directory / "srp.prom"
        self.assertEqual(self.srpctl("metrics", "region", "--output", file, umask=0o77).stdout, "")
        self.assertEqual(file.stat().st_mode & 0o777, 0o644)
        self.image.corrupt(50)
        with open(file) as reader:
            self.assertIn("damaged", self.refusal("metrics", "region", "--output", file))
            self.assertIn('srp_up{device="region"} 1', reader.read())
        self.assertIn('srp_up{device="region"} 0', file.read_text())
        self.assertEqual(list(self.directory.glob("srp.prom?*")), [])

        os.mkfifo(self.directory / "pipe")
        for name, cause in ("pipe", "not a regular file"), ("no/where", "No such file"):
            self.assertIn(cause, self.refusal("metrics", "region", "--output", name))

    def firing(self, samples):
        """The alerts that promtool raises once these samples have stood for a while."""
        names = re.findall(r"alert: (\w+)", ALERTS.read_text())
        test = self.write("test.yml", json.dumps({"rule_files": [str(ALERTS)], "tests": [{
            "interval": "1m",
            "input_series": [{"series": series, "values": f"{value:f}+0x15"}
                             for series, value in samples.items() if value != math.inf],
            "promql_expr_test": [{"expr": 'ALERTS{alertstate="firing"}', "eval_time": "12m"}]}]}))
        try:
            promtool("test", "rules", test, cwd=self.directory)
        except AssertionError as unexpected:
            fired = {name for name in names if f'alertname="{name}"' in str(unexpected)}
            if fired:
                return fired
            raise
        return set()

    def test_a_healthy_cluster_raises_no_alert(self):
        self.run_hosts(Host(b"a", [Load(b"/db", 2000, "/sales")]))
        self.assertEqual(self.firing(self.samples()), set())

    def test_overcommitment_and_lost_hosts_raise_alerts(self):
        self.run_hosts(Host(b"a", [Load(b"/db", 900, "/sales", reservation=1500, queued_ms=90,
                                        flags=BACKLOGGED)], generation=0))
        self.image.write_host(5, Host(b"crashed"))
        self.assertEqual(self.firing(self.samples()),
                         {"SrpPoolShort", "SrpWorkloadShort", "SrpHostDown", "SrpPolicyBehind"})

    def test_a_threshold_that_is_never_reached_raises_an_alert(self):
        self.apply(FIXED)
        self.run_hosts(Host(b"a", [Load(b"/db", 333, reservation=2000, device_ms=12, queued_ms=0)]),
                       Host(b"b", [Load(b"/flood", 2667, device_ms=12, queued_ms=0)]), generation=2)
        self.assertEqual(self.firing(self.samples()), {"SrpThresholdTooHigh"})

    def test_each_promise_that_stays_unkept_raises_an_alert(self):
        self.apply(AUTO + "pool /p reservation=400")
        self.run_hosts(
            Host(b"a", [quick(b"/db", 1000, 0, reservation=1500, flags=GIVEN_UP),
                        quick(b"/member", 100, 50, pool="/p", flags=BACKLOGGED),
                        quick(b"/log", 10, 0, tail_us=900, target_us=500, flags=GIVEN_UP)]),
            Host(b"b", [quick(b"/big", 500, 50, reservation=800, flags=BACKLOGGED)],
                 flags=AT_CEILING),
            flood(5000), generation=2)
        self.assertEqual(self.firing(self.samples()), {
            "SrpReservationUnmet", "SrpPoolReservationUnmet", "SrpTargetMissed", "SrpHostCeiling"})

    def test_outside_load_and_local_faults_raise_alerts(self):
        self.run_hosts(Host(b"a", [Load(b"/a", 40, device_ms=200)], depth=8, array_depth=8,
                            knee=32))
        self.assertEqual(self.firing(self.samples() | {
            'srp_up{device="/dev/sdb"}': 0,
            'srp_scheduler_state{device="/dev/sdb",state="isolated"}': 1,
            'srp_device_scheduled{device="/dev/sdc"}': 0,
            'node_textfile_mtime_seconds{file="/var/lib/node/srp.prom"}': 0,
        }), {"SrpOutsideLoad", "SrpUnreadable", "SrpNotEnforcing", "SrpLunUnscheduled",
             "SrpMetricsStale"})
