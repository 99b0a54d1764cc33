# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl plan on a tiered LUN: the paper's figures, and random cases against GLPK."""

import random
import re

from harness import Case, by, slow
from programs import CHECKOUT, installed, output

LUN = "lun fast_iops=1000 slow_iops=200\n"


class TieredCase(Case):
    def entitled(self, policy, *ratios):
        """For workloads /a, /b and so on, which take all they can get."""
        rows = "".join(f"h,/{name},max,{ratio}\n" for name, ratio in zip("abcd", ratios))
        plan = self.plan(f"{policy}\ncgroup /*", "host,cgroup,demand,hit_ratio\n" + rows)
        return [each["entitlement"] for each in plan["workloads"]]


class Plan(TieredCase):
    def test_the_papers_cases(self):
        self.assertEqual(self.entitled("lun fast_iops=1000 slow_iops=100", 0.5, 1), [200, 900])
        self.assertEqual(self.entitled(LUN, 0.5, 1), [400, 800])
        self.assertEqual(self.entitled(LUN, 0.1, 0.9), [100, 1100])
        self.assertEqual(self.entitled(LUN + "cgroup /a reservation=125", 0.1, 0.9), [125, 875])

    def test_shares_decide_among_equally_good_solutions(self):
        self.assertEqual(self.entitled(LUN + "cgroup /b shares=3000", 0.5, 1, 1), [400, 600, 200])
        self.assertEqual(self.entitled(LUN + "cgroup /b shares=3000", 0.5, 0.5), [100, 300])
        self.assertEqual(self.entitled(LUN + "cgroup /b reservation=200\ncgroup /c shares=3000\n"
                                       "cgroup /a shares=100000", 0.5, 1, 1), [400, 200, 600])
        self.assertEqual(self.entitled(LUN + "pool /p\ncgroup /b pool=/p\ncgroup /c pool=/p",
                                       0.5, 1, 1, 1), [400, 200, 200, 400])

    def test_settings_are_read_off_their_curves(self):
        self.assertEqual(self.entitled(LUN + "cgroup /a reservation=0:100,0.5:225", 0.1, 0.9),
                         [125, 875])
        self.assertEqual(self.entitled(LUN + "pool /p limit=0.5:100,1:600\ncgroup /b pool=/p",
                                       0, 0.9), [150, 500])

    def test_reservations_that_do_not_fit_are_met_in_proportion(self):
        self.assertEqual(self.entitled(LUN + "cgroup /? reservation=150", 0, 0), [100, 100])

    def test_the_example(self):
        example = CHECKOUT / "examples/tiered"
        self.assertIn("Tiers: fast 20000 of 20000 IOPS, slow 2000 of 2000",
                      self.srpctl("plan", example / "policy.conf", example / "demands.csv").stdout)


class Refusals(Case):
    def refused(self, policy, message, demands="host,cgroup,demand,hit_ratio\nh,/a,1,1\n"):
        self.assertIn(message, self.refusal("plan", self.write("p", policy),
                                            self.write("d", demands)))

    def test_admission_takes_each_tiers_worst_load(self):
        self.refused(LUN + "cgroup /a reservation=201", "201 IOPS of the slow tier")
        self.refused(LUN + "cgroup /a reservation=0:0,1:804", "201 IOPS of the slow tier")
        self.refused(LUN + "pool /p\ncgroup /a pool=/p reservation=0.9:100,1:901\n"
                     "cgroup /b reservation=100", "1001 IOPS of the fast tier")
        self.plan(LUN + "pool / reservation=1000\ncgroup /a reservation=0:0,1:800",
                  "host,cgroup,demand,hit_ratio\n")

    def test_bad_curves(self):
        for setting, message in {
            "reservation=0:100,1:50": "cannot fall",
            "limit=0.5:100,0.5:200": "rising hit ratio",
            "limit=0:100,1.5:200": '"1.5" does not start a point',
            "limit=0:1,000": '"000" does not start a point',
            "limit=0,5:100": "ambiguous",
            "limit=0:max": "not max",
            "limit=" + ",".join(f"0.{n}:9" for n in range(9)): "at most 8 points",
            "reservation=100 limit=0:50,1:200": "its limit there is 50",
        }.items():
            self.refused(f"{LUN}cgroup /a {setting}", message)

    def test_what_is_missing(self):
        self.refused("cgroup /a limit=0:1,1:2", "p:1: /a depends on the hit ratio")
        self.refused("lun fast_iops=1000", "both fast_iops and slow_iops")
        self.refused(LUN, "d:2: the policy's LUN has two tiers", "host,cgroup,demand\nh,/a,1\n")


class Problem:
    """A random tree. Its reservations are sure to be admitted, and to fit."""

    def __init__(self, seed):
        dice = random.Random(seed)
        self.fast, self.slow = dice.randint(100_000, 900_000), dice.randint(40_000, 200_000)
        self.pools = ["/p", "/p/q", "/p/q/r", "/s"]
        self.lines = [f"lun fast_iops={self.fast} slow_iops={self.slow}"]
        self.workloads = {f"/w{n}": (dice.choice(["/", *self.pools]),
                                     dice.choice([0, 1, 0.5, dice.randint(0, 1000) / 1000]))
                          for n in range(dice.randint(1, 9))}
        self.rows, self.bounds = [], {}
        for name, (pool, ratio) in self.workloads.items():
            demand = dice.choice([16_000_000, dice.randint(20_000, 300_000)])
            self.rows.append(f"h{dice.randint(1, 3)},{name},{demand},{ratio}\n")
            self.add(dice, f"cgroup {name} pool={pool}", (name,), dice.randint(1, 300), demand)
        for pool in self.pools:
            members = tuple(name for name, (own, _) in self.workloads.items()
                            if own.startswith(pool))
            self.add(dice, f"pool {pool}", members, 19_000 - 3000 * pool.count("/"), 10**9)

    def add(self, dice, line, members, reservation, demand):
        reservation *= dice.randint(0, 1)
        limit = dice.choice([16_000_000, dice.randint(20_000, 400_000)])
        self.lines.append(f"{line} reservation={reservation} limit={limit} "
                          f"shares={dice.choice([1, 1000, dice.randint(1, 100_000)])}")
        if members:
            self.bounds[line] = members, reservation, min(limit, demand)

    def constraints(self):
        """Yields ({workload: coefficient}, low, high)."""
        ratios = {name: ratio for name, (_, ratio) in self.workloads.items()}
        yield ratios, 0, self.fast
        yield {name: 1 - ratio for name, ratio in ratios.items()}, 0, self.slow
        for members, low, high in self.bounds.values():
            yield dict.fromkeys(members, 1), low, high

    def program(self):
        def total(terms):
            return " + ".join(f"{factor:.3f} {name[1:]}" for name, factor in terms.items())

        return (f"Maximize\n {total(dict.fromkeys(self.workloads, 1))}\nSubject To\n" + "".join(
            f" {total(terms)} >= {low}\n {total(terms)} <= {high}\n"
            for terms, low, high in self.constraints()) + "End\n")


@slow
class AgainstGlpk(Case):
    def optimum(self, problem):
        self.write("problem.lp", problem.program())
        output("glpsol", "--lp", "problem.lp", "--output", "solution", cwd=self.directory)
        solution = (self.directory / "solution").read_text()
        self.assertIn("OPTIMAL", solution)
        return float(re.search(r"obj = (\S+)", solution)[1])

    def test_random_trees(self):
        installed("glpk-utils")
        for seed in range(200):
            problem = Problem(seed)
            plan = self.plan("\n".join(problem.lines),
                             "host,cgroup,demand,hit_ratio\n" + "".join(problem.rows))
            got = {name: each["entitlement"]
                   for name, each in by("cgroup", plan["workloads"]).items()}
            rounding = len(got) + 1
            for terms, low, high in problem.constraints():
                used = sum(factor * got[name] for name, factor in terms.items())
                self.assertTrue(low - rounding <= used <= high + rounding, (seed, terms, used))
            self.assertAlmostEqual(sum(got.values()), self.optimum(problem), delta=rounding,
                                   msg=f"seed {seed}")
