# SPDX-License-Identifier: GPL-2.0-or-later
"""The benchmark's tables and plots in the manual, which are also its record of what is met.

A table follows <!-- bench: CASE... -->, and a plot is named bench-CASE.svg.
"""

import re

from . import plot

TABLE = r"(<!-- bench: ([^>]*) -->)\n((?:\|.*\n)*)"
SUMMARY = r"(<!-- summary -->)\n(?:\|.*\n)*"

# What the page opens with: a title, and the case and measure that it repeats.
HEADLINES = (
    ("A reservation on flash, beside a flood", "flash", "of the reservation"),
    ("Shares of 1:2:4 on three hosts, off by", "shares", "worst share, off by"),
    ("Throughput kept on flash", "flash", "throughput kept"),
    ("A light reader's 99th percentile, beside a flood", "beside_depth", "its 99th percentile"),
    ("The same beside a limited flood", "beside_limit", "its 99th percentile"),
    ("Instructions added at rest", "cost", "instructions added"),
    ("Instructions added on a full array", "cost_at_depth", "instructions added"),
    ("Instructions in all at a limit", "cost_at_limit_array", "instructions in all"),
)
HEADLINE_PEERS = ("none", "mq-deadline", "io.max")
BARS = {"cost": HEADLINES[5:], "neighbour": HEADLINES[3:5]}


def rows(figures):
    """Yields the cells of each measure: label, srp's figure, target, verdict, the others'."""
    measures = {}
    for figure in figures:
        measures.setdefault(figure.label, {})[figure.variant] = figure
    for label, variants in measures.items():
        own = variants.pop("srp", None)
        yield (label, *((own.measured, own.target, own.verdict) if own else ("", "", "")),
               "; ".join(f"{name} {figure.measured}" for name, figure in variants.items()))


def recorded(text):
    """Returns {case: {label: (srp's figure, target, verdict, the others')}} of a page."""
    cases = {}
    for *_, table in re.findall(TABLE, text):
        for line in table.splitlines()[2:]:
            heading, label, *cells = (cell.strip() for cell in line.strip("|").split("|"))
            if heading:
                case = cases[heading.split("`")[1]] = {}
            case[label] = tuple(cells)
    return cases


def lost(figures, record):
    """Returns the labels of the targets that are missed, though the manual does not say so."""
    return [label for label, _, _, verdict, _ in rows(figures)
            if verdict == "MISSED" and record.get(label, ("",) * 3)[2] != "MISSED"]


def _peers(cell):
    """Returns {variant: figure} of a cell in the column Others."""
    return dict(re.fullmatch(r"(.*) (\S*\d\S*(?: \D+)?|never)", each).groups()
                for each in cell.split("; ") if each)


def _with_old_peers(cells, case, results, record):
    old = _peers(record.get(cells[0], ("",))[-1])
    peers = {name: figure for name, figure in old.items() if name not in results}
    peers.update(_peers(cells[-1]))
    return *cells[:-1], "; ".join(f"{name} {peers[name]}" for name in case.variants
                                  if name in peers)


def _case_rows(case, results, record):
    """What has not been run keeps the figures that it has."""
    heading = f"`{case.name}`: {case.title}"
    if "srp" in results:
        new = [_with_old_peers(cells, case, results, record)
               for cells in rows(case.figures(results))]
    else:
        new = [(label, *cells) for label, cells in (record or {"not run": ("",) * 4}).items()]
    return "".join("| " + " | ".join(("" if index else heading, *cells)) + " |\n"
                   for index, cells in enumerate(new))


def _headline(record, title, name, label):
    """Returns the title, and {variant: its figure as the page has it}."""
    own, _, _, others = record[name][label]
    peers = _peers(others)
    return title, {"srp": own, **{peer: peers[peer] for peer in HEADLINE_PEERS if peer in peers}}


def _summary(record):
    yield f"| | srp | {' | '.join(HEADLINE_PEERS)} |\n{'|---' * (2 + len(HEADLINE_PEERS))}|\n"
    for headline in HEADLINES:
        title, figures = _headline(record, *headline)
        cells = (figures.get(name, "") for name in ("srp", *HEADLINE_PEERS))
        yield f"| {title} | {' | '.join(cells)} |\n"


def write(page, cases, kept):
    """`cases` is {name: case}, and kept(case) its results."""
    def table(match):
        old = recorded(match[0])
        return (f"{match[1]}\n| Case | Measure | srp | Target | | Others |\n{'|---' * 6}|\n"
                + "".join(_case_rows(cases[name], kept(cases[name]), old.get(name, {}))
                          for name in match[2].split()))

    text = re.sub(TABLE, table, page.read_text())
    record = recorded(text)
    page.write_text(re.sub(SUMMARY, lambda match: f"{match[1]}\n{''.join(_summary(record))}", text))
    for file, name in re.findall(r"\((bench-(\w+)\.svg)\)", text):
        if set(results := kept(cases[name])) == set(cases[name].variants):
            page.with_name(file).write_text(plot.draw(cases[name], results))
    for file, name in re.findall(r"\((bars-(\w+)\.svg)\)", text):
        page.with_name(file).write_text(
            plot.bars([_headline(record, *headline) for headline in BARS[name]]))
