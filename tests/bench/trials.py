# SPDX-License-Identifier: GPL-2.0-or-later
"""Cases that are experiments, and the targets that they share."""

import math

from . import baselines, live
from .case import Case, Figure
from .experiment import Trial

BASELINES = tuple(baselines.CONTROLLERS)
PLOTTED_POINTS = 40


class ExperimentCase(Case):
    """The function yields the Figures of one Trial. Only srp's are held to their targets."""

    def __init__(self, function, experiment, variants):
        super().__init__(function, ("srp", *variants), needs=("module", "srpctl", "bench_lun"),
                         on_host=BASELINES)
        self.experiment = experiment
        self.judges = [function]

    def perform(self, variant):
        return (baselines if variant in BASELINES else live).perform(self.experiment, variant)

    def figures(self, results):
        trials = {name: Trial(self.experiment, result) for name, result in results.items()}
        for name, trial in trials.items():
            trial.unscheduled = trials.get("none")
            for judge in self.judges:
                yield from (figure.of(name) for figure in judge(trial))

    def series(self, result):
        times = self.experiment.sample_times()
        times = times[::max(len(times) // PLOTTED_POINTS, 1)]
        windows = map(Trial(self.experiment, result).window, times, times[1:])
        return [(end, window.rates, window.dues()) for end, window in zip(times[1:], windows)]

    def timeline(self, result):
        """Yields a heading, and a line for each second."""
        trial = Trial(self.experiment, result)
        names = ["second", *(load.cgroup for load in self.experiment.loads), "total",
                 "array ms", "region IOs"]
        if self.experiment.timed:
            names.append("p99 ms")

        def line(cells):
            return " ".join(cell.rjust(max(len(name), 6)) for name, cell in zip(names, cells))

        yield line(names)
        for second in range(trial.from_s, math.ceil(trial.to_s)):
            window = trial.window(second, min(second + 1, trial.to_s))
            yield line([*(f"{each:.0f}" for each in (second, *window.rates.values(), window.total)),
                        f"{1000 * window.latency_s:.2f}",
                        f"{window.region_reads + window.region_writes:.0f}",
                        f"{1000 * window.percentile_s(99):.2f}"])


def experiment(setup, *peers, modelled=BASELINES):
    return lambda function: ExperimentCase(function, setup, (*modelled, *peers))


def exact(label, rate, setting):
    """A reservation or a limit that binds."""
    return Figure(f"{label}, off by", 100 * (rate / setting - 1), "%", -1, 1, digits=1)


def fair(window, label="worst share", percent=3):
    return Figure(f"{label}, off by", window.error(), "%", high=percent, digits=1)


def kept(label, rate, reference, percent=97):
    return Figure(label, 100 * rate / reference, "%", low=percent, digits=1)


def seconds(label, value, most):
    return Figure(label, value, " s", high=most, digits=2)
