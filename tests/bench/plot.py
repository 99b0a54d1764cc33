# SPDX-License-Identifier: GPL-2.0-or-later
"""Draws the benchmark's results as SVG."""

from demo.chart import FAINT, element, text

PANEL_WIDTH, PANEL_HEIGHT, GAP = 260, 180, 24
LEFT, TOP, BOTTOM = 50, 52, 58
BAR_LEFT, BAR_WIDTH, BAR_PITCH = 120, 440, 22
COLOURS = ("#1d5fa3", "#d9730d", "#2f8f5b", "#a23b8f", "#7a6a00", "#52606d")
NAMES = {"paper": "the paper, modelled", "parda": "PARDA+mClock, modelled"}


def panel(name, series, left, top_iops):
    times, delivered, dues = zip(*series)
    end = times[-1]

    def line(rates, colour, **style):
        points = " ".join(f"{left + PANEL_WIDTH * time / end:.0f},"
                          f"{TOP + PANEL_HEIGHT * (1 - min(rate / top_iops, 1)):.0f}"
                          for time, rate in zip(times, rates))
        return element("polyline", points=points, fill="none", stroke=colour, **style)

    yield element("rect", x=left, y=TOP, width=PANEL_WIDTH, height=PANEL_HEIGHT, fill="none",
                  stroke="#d9dee4")
    yield text(NAMES.get(name, name), left + PANEL_WIDTH / 2, TOP - 8)
    yield text("0", left, TOP + PANEL_HEIGHT + 16, "start", FAINT)
    yield text(f"{end:.0f} s", left + PANEL_WIDTH, TOP + PANEL_HEIGHT + 16, "end", FAINT)
    for cgroup, colour in zip(delivered[0], COLOURS):
        yield line([due[cgroup] for due in dues], colour, stroke_dasharray="2 3")
        yield line([rates[cgroup] for rates in delivered], colour, stroke_width=1.5)


def picture(width, height, parts):
    return "\n".join(["<!-- SPDX-License-Identifier: GPL-2.0-or-later -->",
                      f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
                      'font-family="sans-serif" font-size="13">',
                      element("rect", width=width, height=height, fill="white"), *parts,
                      "</svg>\n"])


def bars(groups):
    """Each group is a title and {variant: figure as text}. They share one scale."""
    def value(figure):
        return float(figure.split()[0].replace(",", ""))

    most = max(value(figure) for _, figures in groups for figure in figures.values())
    parts, y = [], 0
    for title, figures in groups:
        y += BAR_PITCH + 8
        parts.append(text(title, GAP, y - 6, "start", font_weight="bold"))
        for name, figure in figures.items():
            width = BAR_WIDTH * value(figure) / most
            parts += [text(name, BAR_LEFT - 8, y + 14, "end"),
                      element("rect", x=BAR_LEFT, y=y + 2, width=width, height=BAR_PITCH - 6,
                              fill=COLOURS[0] if name == "srp" else "#b8c2cc"),
                      text(figure, BAR_LEFT + width + 6, y + 14, "start")]
            y += BAR_PITCH
    return picture(BAR_LEFT + BAR_WIDTH + 80, y + 12, parts)


def draw(case, results):
    """A panel for each variant, with a line for each load."""
    panels = {name: case.series(result) for name, result in results.items()}
    _, delivered, _ = zip(*panels["srp"])
    top_iops = 500 * (1 + max(max(rates.values()) for rates in delivered) // 500)
    width, height = LEFT + len(panels) * (PANEL_WIDTH + GAP), TOP + PANEL_HEIGHT + BOTTOM
    parts = [text(case.title, LEFT, 20, "start", font_weight="bold"),
             text("IOPS", LEFT - 6, TOP - 8, "end", FAINT),
             text(f"{top_iops:.0f}", LEFT - 6, TOP + 10, "end", FAINT),
             text("0", LEFT - 6, TOP + PANEL_HEIGHT, "end", FAINT),
             text("dashed: what is due", width - GAP, height - 14, "end", FAINT)]
    for index, (cgroup, colour) in enumerate(zip(delivered[0], COLOURS)):
        parts.append(text(cgroup, LEFT + 70 * index, height - 14, "start", colour))
    for index, (name, series) in enumerate(panels.items()):
        parts += panel(name, series, LEFT + index * (PANEL_WIDTH + GAP), top_iops)
    return picture(width, height, parts)
