# SPDX-License-Identifier: GPL-2.0-or-later
"""Draws a Showcase as an SVG: each VM's throughput over time, stacked."""

import math
from html import escape

from .showcase import POOLS, VMS, WEB_SHARES

WIDTH, HEIGHT = 900, 500
LEFT, RIGHT, TOP, BOTTOM = 62, 740, 84, 452
IOPS_STEP, SECONDS_STEP = 500, 10
INK, FAINT = "#1f2933", "#616e7c"
SHADES = {"sales": ("#7fb2e5", "#b5d4f2"), "web": ("#7ccba2", "#b7e4c9"),
          "backup": ("#f2b066", "#f9d7ab")}
LABEL_HEIGHT = 11


def element(name, content=None, **attributes):
    words = " ".join(f'{key.replace("_", "-")}="{round(value, 1)}"' if isinstance(value, float)
                     else f'{key.replace("_", "-")}="{value}"' for key, value in attributes.items())
    if content is None:
        return f"<{name} {words}/>"
    return f"<{name} {words}>{escape(content)}</{name}>"


def text(content, x, y, anchor="middle", fill=INK, **attributes):
    return element("text", content, x=x, y=y, text_anchor=anchor, fill=fill, **attributes)


class _Chart:
    def __init__(self, showcase):
        self._showcase = showcase
        self._seconds = showcase.timeline[-1][0]
        peak = max(sum(iops.values()) for _, iops in showcase.timeline)
        self._iops = math.ceil(peak / IOPS_STEP) * IOPS_STEP

    def _x(self, seconds):
        return LEFT + (RIGHT - LEFT) * seconds / self._seconds

    def _y(self, iops):
        return BOTTOM - (BOTTOM - TOP) * iops / self._iops

    def axes(self):
        for iops in range(0, self._iops + 1, IOPS_STEP):
            y = self._y(iops)
            yield element("line", x1=LEFT - 4, x2=RIGHT, y1=y, y2=y, stroke="#d9dee4")
            yield text(str(iops), LEFT - 8, y + 4, "end", FAINT)
        for seconds in range(0, int(self._seconds) + 1, SECONDS_STEP):
            yield text(str(seconds), self._x(seconds), BOTTOM + 17, fill=FAINT)
        yield text("IOPS", LEFT - 8, TOP - 14, "end", FAINT)
        yield text("seconds", (LEFT + RIGHT) / 2, BOTTOM + 36, fill=FAINT)

    def bands(self):
        timeline = [(0, self._showcase.timeline[0][1]), *self._showcase.timeline]
        lower = [(seconds, 0) for seconds, _ in timeline]
        for vm, colour in zip(VMS, (shade for pool in POOLS for shade in SHADES[pool])):
            upper = [(seconds, below + iops[vm])
                     for (seconds, iops), (_, below) in zip(timeline, lower)]
            points = " ".join(f"{self._x(seconds):.1f},{self._y(iops):.1f}"
                              for seconds, iops in upper + lower[::-1])
            yield element("polygon", points=points, fill=colour)
            lower = upper

    def phases(self):
        for phase in self._showcase.phases:
            left, right = self._x(phase.start), self._x(phase.end)
            yield text(phase.title, (left + right) / 2, TOP - 14, font_weight="bold")
            if phase.start:
                yield element("line", x1=left, x2=left, y1=TOP - 28, y2=BOTTOM, stroke=INK)
            below = 0
            for vm in VMS:
                iops = phase.delivered[vm]
                if self._y(0) - self._y(iops) >= LABEL_HEIGHT:
                    yield text(f"{vm[1:]}  {iops:.0f} ({phase.wanted[vm]:.0f})",
                               right - 10, self._y(below + iops / 2) + 4, "end", font_size=12)
                below += iops

    def settings(self):
        showcase, last = self._showcase, self._showcase.phases[-1]
        y = self._y(showcase.reservation)
        yield element("line", x1=LEFT, x2=RIGHT, y1=y, y2=y, stroke="#1d5fa3",
                      stroke_dasharray="5 4")
        below = 0
        for pool, setting in zip(POOLS, (f"reservation={showcase.reservation}",
                                         f"shares={WEB_SHARES}", f"limit={showcase.limit}")):
            iops = last.pool_total(pool, last.delivered)
            y = self._y(below + iops / 2)
            yield text(f"pool /{pool}", RIGHT + 12, y - 3, "start", font_weight="bold")
            yield text(setting, RIGHT + 12, y + 13, "start")
            below += iops


def draw(showcase):
    chart = _Chart(showcase)
    return "\n".join([
        "<!-- SPDX-License-Identifier: GPL-2.0-or-later -->",
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" '
        f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13">',
        element("rect", width=WIDTH, height=HEIGHT, fill="white"),
        text("Six cgroups on two hosts, sharing one iSCSI LUN", LEFT, 24, "start",
             font_size=16, font_weight="bold"),
        text("Labels give the IOPS delivered, and in brackets what the policy wants. "
             "The dashed line is the reservation.", LEFT, 43, "start", FAINT, font_size=12),
        *chart.axes(), *chart.bands(), *chart.phases(), *chart.settings(), "</svg>\n"])
