# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl plan, against the papers' figures."""

from harness import Case, by

FIGURE_3 = """
    pool / reservation=1200 limit=2300 shares=1000
    pool /e shares=3
    pool /f limit=500 shares=1
    cgroup /a pool=/e reservation=400 shares=1
    cgroup /b pool=/e shares=2
    cgroup /c pool=/f
    cgroup /d pool=/f
"""
FIGURE_3_DEMANDS = "host,cgroup,demand\nh1,/a,400\nh2,/b,600\nh1,/c,400\nh2,/d,100\n"


class Plan(Case):
    def test_the_pools_papers_divvy(self):
        plan = self.plan(FIGURE_3, FIGURE_3_DEMANDS)
        nodes = by("pool", plan["pools"]) | by("cgroup", plan["workloads"])
        self.assertEqual(
            {name: (node["reservation"], node["limit"], node["shares"])
             for name, node in nodes.items()},
            {"/": (1200, 2300, 1000), "/e": (900, 1800, 750), "/f": (300, 500, 250),
             "/a": (400, 600, 250), "/b": (500, 1200, 500), "/c": (200, 400, 125),
             "/d": (100, 100, 125)})
        self.assertEqual((nodes["/b"]["host"], nodes["/b"]["pool"]), ("h2", "/e"))
        self.assertEqual(plan["hosts"], [{"host": "h1", "depth": 24}, {"host": "h2", "depth": 21}])

    def test_the_mclock_papers_example(self):
        policy = """
            cgroup /rd reservation=250 shares=100
            cgroup /oltp reservation=250 shares=200
            cgroup /dm limit=1000 shares=300
        """
        demands = "host,cgroup,demand\nh,/rd,max\nh,/oltp,max\nh,/dm,100000\n"
        for capacity, due in {400: [200, 200, 0], 700: [250, 250, 200], 875: [250, 250, 375],
                              1200: [250, 380, 570], 1500: [250, 500, 750],
                              2000: [333, 667, 1000], 2400: [467, 933, 1000]}.items():
            got = by("cgroup", self.plan(policy, demands, "--capacity", capacity)["workloads"])
            self.assertEqual([got[name]["entitlement"] for name in ("/rd", "/oltp", "/dm")], due)

    def test_rows_of_one_workload_add_up(self):
        plan = self.plan("cgroup /vm*", """
            host,cgroup,demand
            h,/vm1/vcpu0,100
            g,/vm1,7
            h,/other,30
            h,/vm1/,50
            h,/another/one,4
        """)
        self.assertEqual([(each["host"], each["cgroup"], each["entitlement"])
                          for each in plan["workloads"]],
                         [("g", "/vm1", 7), ("h", "/", 34), ("h", "/vm1", 150)])

    def test_no_limit_is_null(self):
        plan = self.plan("pool /idle", "host,cgroup,demand\nh,/a,5\n")
        self.assertEqual([node["limit"] for node in plan["workloads"] + plan["pools"]], [None] * 3)

    def test_too_many_matches_scale_reservations(self):
        plan = self.plan("pool / reservation=300\ncgroup /vm* reservation=200",
                         "host,cgroup,demand\nh,/vm1,max\nh,/vm2,max\n")
        self.assertEqual([(each["reservation"], each["reservation_scaled"])
                          for each in plan["workloads"]], [(150, True)] * 2)

    def test_the_table_shows_the_same(self):
        self.plan(FIGURE_3, FIGURE_3_DEMANDS)
        table = self.srpctl("plan", "policy.conf", "demands.csv").stdout
        self.assertRegex(table, r"/b +h2 +600 +500 +1200 +500 +600\n")
        self.assertRegex(table, r"\nh1 +24\.0\n")

    def test_too_many_hosts(self):
        rows = "".join(f"h{n},/a,1\n" for n in range(257))
        self.assertIn("more than 256 hosts", self.refusal(
            "plan", self.write("p", ""), self.write("d", "host,cgroup,demand\n" + rows)))


class Names(Case):
    def entitlements(self, policy, rows):
        return {each["cgroup"]: each["entitlement"] for each in
                self.plan(policy, "host;cgroup;demand;size\n" + rows)["workloads"]}

    def test_vms_pods_and_volumes_find_their_rules(self):
        self.assertEqual(self.entitlements(
            "vm tag:gold limit=10\nvm db* limit=20\npod a/* limit=30\nvolume san/* limit=40",
            "h;vm db1 tag:gold;max\nh;VM \t db2;15\nh;vm db2;15\nh;pod a/web;max;large\n"
            "h;volume san/x;max\nh;/machine.slice/machine-qemu\\x2d3\\x2ddb3.scope/vcpu0;max\n"
            "h;vm other;7\n"),
            {"vm db1 tag:gold": 10, "vm db2": 20, "pod a/web": 30, "volume san/x": 40, "/": 7,
             r"/machine.slice/machine-qemu\x2d3\x2ddb3.scope": 20})
        self.assertIn("demands.csv:8: warning: no vm rule matches vm other",
                      self.srpctl("plan", "policy.conf", "demands.csv").stderr)

    def test_keys_per_gib_need_a_size(self):
        policy = "volume san/* limit_per_gib=3 limit=4000"
        self.assertEqual(
            self.entitlements(policy, "h;volume san/a;max;100G\nh;volume san/b;max;0,5 TiB\n"
                                      "h;volume san/c;max;2T\n"),
            {"volume san/a": 300, "volume san/b": 1536, "volume san/c": 4000})
        for size, cause in {"": "the rule for volume san/a has a key per GiB, so the row needs",
                            "100": "size '100' is not", "1,000G": "size '1,000G' is not"}.items():
            table = self.write("d", f"host;cgroup;demand;size\nh;volume san/a;1;{size}")
            self.assertIn(f"d:2: {cause}", self.refusal("plan", "policy.conf", table))

    def test_it_goes_by_the_sustained_rates(self):
        self.assertEqual(self.entitlements(
            "pool /p limit=50 limit_max=500\nvm a limit=10 limit_max=100\nvm b pool=/p",
            "h;vm a;max\nh;vm b;max\n"), {"vm a": 10, "vm b": 50})


class Locale(Case):
    def test_a_name_that_the_locale_lacks(self):
        table = self.srpctl("plan", self.write("policy.conf", "cgroup /*\n"),
                            self.write("demands.csv", "host,cgroup,demand\nh,/café,5\n"),
                            env={"LC_ALL": "C"}).stdout
        self.assertIn(r"/caf\xc3\xa9", table)
