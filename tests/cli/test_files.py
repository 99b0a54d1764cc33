# SPDX-License-Identifier: GPL-2.0-or-later
"""Policies and demand tables, as people save them."""

import codecs

from harness import Case, by

POLICY = ("lun latency=20ms period=4s\npool /Café limit=max\n"
          "cgroup /Vm\\x2d1 pool=/Café limit=500\n")
DEMANDS = "host,cgroup,demand,hit_ratio\nbüro,/Vm\\x2d1,1200.5,0.5\nh2,/b,30,1\n"


def saved_forms(text):
    return {
        "CRLF": text.replace("\n", "\r\n").encode(),
        "CR": text.replace("\n", "\r").encode(),
        "BOM": text.encode("utf-8-sig"),
        "UTF-16": text.encode("utf-16"),
        "UTF-16BE": codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        "UTF-16 with no mark": text.encode("utf-16-le"),
        "UTF-32": text.encode("utf-32"),
        "Windows-1252": text.encode("cp1252"),
        "a comment in Shift JIS": "# 営業、本番\n".encode("cp932") + text.encode(),
        "blank rows": ("\n \n" + text.replace("\n", "\n\n")).encode(),
        "no last newline": text.rstrip().encode(),
    }


class Policies(Case):
    def setUp(self):
        super().setUp()
        self.srpctl("format", self.blank())

    def test_saved_forms_give_the_same_policy(self):
        self.apply(POLICY)
        stored = self.stored_policy()
        for name, form in (saved_forms(POLICY) | {
            "tabs": POLICY.replace(" ", "\t"),
            "no-break spaces": POLICY.replace(" ", "\xa0"),
            "spaces around =": POLICY.replace("=", "  = "),
            "a space before the unit": POLICY.replace("20ms", "20 ms"),
            "micro sign": POLICY.replace("20ms", "20000µs"),
            "capitals": "LUN Latency=20MS\nPOOL /Café LIMIT=MAX\n"
                        "Cgroup /Vm\\x2d1 POOL=/Café LIMIT=500",
        }).items():
            with self.subTest(name):
                self.assertRegex(self.apply(form).stdout, "^(No change|Only the wording changes)")
                self.assertEqual(self.stored_policy(), stored)

    def test_a_guessed_code_page_is_reported_and_can_be_named(self):
        policy = "lun\npool /продажи\n".encode("cp1251")
        self.assertIn("policy.conf:2: not UTF-8", self.apply(policy, "--dry-run").stderr)
        self.assertEqual(self.apply(policy, "--encoding", "cp1251").stderr, "")
        self.assertIn("pool /продажи\n", self.stored_policy())
        self.assertIn("cannot convert from 'runes'",
                      self.apply(policy, "--encoding", "runes", status=1).stderr)

    def test_errors_name_the_line_and_the_cause(self):
        for line, cause in {
            "pool /a limit=1,000": "limit=1,000 is ambiguous",
            "lun latency=30": "with its unit",
            "pool /a reservaton=5": 'did you mean "reservation"?',
            "pool /a lmiit=5": 'did you mean "limit"?',
            "pool /a colour=5": 'unknown key "colour"\n',
            "cgruop /a": 'did you mean "cgroup"?',
            "pool /a limit=5 ms": '"ms" is not key=value',
            "pool /a\0": "a zero byte",
            "pool /" + "a" * 5000: "longer than",
        }.items():
            with self.subTest(line[:30]):
                message = self.apply(f"# one\r\n\r\n{line}\r\n".encode(), status=1).stderr
                self.assertRegex(message, r"^policy\.conf:3: ")
                self.assertIn(cause, message)

    def test_an_endless_file_is_refused(self):
        self.assertIn("larger than the limit", self.refusal("apply", "region", "/dev/zero"))


class Demands(Case):
    def test_saved_forms_give_the_same_plan(self):
        wanted = self.plan(POLICY, DEMANDS)
        self.assertEqual(by("host", wanted["workloads"])["büro"]["entitlement"], 500)
        for name, form in (saved_forms(DEMANDS) | {
            "semicolons": DEMANDS.replace(",", ";").replace(".", ","),
            "tabs": DEMANDS.replace(",", "\t"),
            "padding": DEMANDS.replace(",", " , "),
            "quotes": '"' + DEMANDS.replace(",", '","').replace("\n", '"\n"')[:-1],
            "a title": "Demand by host, March\n,,,\n" + DEMANDS,
            "capitals": DEMANDS.replace("host,cgroup,demand,hit_r", "Host,CGROUP,Demand,Hit R"),
            "percent": DEMANDS.replace(",0.5", ",50%"),
            "header twice": DEMANDS.replace("h2", "host,cgroup,demand,hit_ratio\nh2"),
            "other columns": 'demand,note,cgroup,host\n30,"a, ""b""\nc",/b,h2\n'
                             "1200.5,,/Vm\\x2d1,büro\n",
        }).items():
            with self.subTest(name):
                self.assertEqual(self.plan(POLICY, form), wanted)

    def test_errors_name_the_line_and_the_cause(self):
        header = "host,cgroup,demand\n"
        for table, cause in {
            header + 'h,/a,"1,000"': "2: demand '1,000' is ambiguous",
            header + "h,/a,1,000": "2: 4 fields, but the header has 3",
            "host;cgroup;demand\nh;/a;1.000": "2: demand '1.000' is ambiguous",
            "host,cgroup,demand,hit_ratio\nh,/a,1,000": "2: hit_ratio '000'",
            "host,cgroup,demand,hit_ratio\n\nh,/a,1,1.5": "3: hit_ratio '1.5' is not from 0 to 1",
            header + "h,/a,-1": "2: demand '-1' is not a number",
            header + "h,/a,nan": "2: demand 'nan' is not a number",
            header + "h,/a,1e99": "2: demand '1e99' is not a number",
            header + "h,/a": "2: no demand",
            header + "h,a,1": "2: cgroup 'a' does not start with /",
            header + 'h,"/a,1\n': "2: a quote is never closed",
            "host,cgroup,demnad\n": "1: unknown column 'demnad'; did you mean 'demand'?",
            "host,cgroup,demand,demand\n": "1: two columns are named 'demand'",
            "host,demand\n": "1: the header has no column 'cgroup'",
            "h,/a,1\n": " no header",
        }.items():
            with self.subTest(table):
                self.assertIn(f"d.csv:{cause}", self.refusal(
                    "plan", self.write("p.conf", ""), self.write("d.csv", table)))
