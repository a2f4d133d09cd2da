"""The rows of the benchmark's table: one cost against another, and its target."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, isnan

from measure import Job

# About this much of what tshark's start frees is used again before the peak rises.
REUSED_MEGABYTES = 2
HEADER = (
    "| Work | Against | Instructions | CPU seconds | Peak MB | Target |\n"
    "|---|---|---|---|---|---|"
)


@dataclass
class Cost:
    """One command on a large input for time and memory, and on a smaller one for instructions."""

    timed: Job
    counted: Job | None = None
    start: Job | None = None  # the same on next to no input; its instructions are taken away
    units: int = 1  # by which `counted` exceeds `start`

    def instructions(self) -> float:
        if not self.counted or not self.start:
            return float("nan")
        return (self.counted.instructions - self.start.instructions) / self.units


def ratio_cell(ours: float, theirs: float, digits: int, ratio_digits: int = 2) -> str:
    if isnan(ours):
        return ""
    return f"{ours:,.{digits}f} / {theirs:,.{digits}f} = {ours / theirs:.{ratio_digits}f}×"


@dataclass
class Row:
    work: str
    cost: Cost
    against: str = ""
    baseline: Cost | None = None
    most_instructions: float = inf  # these three as ratios to the baseline, if there is one
    most_time: float = inf
    most_memory: float = inf
    most_megabytes: float = inf
    is_growth: bool = False  # then the memory of the start is taken away too

    def costs(self) -> list[Cost]:
        return [self.cost, self.baseline] if self.baseline else [self.cost]

    def timed_jobs(self) -> Iterator[Job]:
        for cost in self.costs():
            yield cost.timed
            if self.is_growth and cost.start:
                yield cost.start

    def counted_jobs(self) -> Iterator[Job]:
        for cost in self.costs():
            yield from (job for job in (cost.counted, cost.start) if job)

    def megabytes(self, cost: Cost) -> float:
        if self.is_growth and cost.start:
            return max(cost.timed.megabytes - cost.start.megabytes, 0) + REUSED_MEGABYTES
        return cost.timed.megabytes

    def target(self) -> str:
        cost, base = self.cost, self.baseline or self.cost
        instructions = "{:g} instruction", self.most_instructions, cost.instructions()
        if self.baseline:
            ratio = cost.instructions() / base.instructions()
            instructions = "{:g}× instructions", self.most_instructions, ratio
        limits = [
            instructions,
            ("{:g}× time", self.most_time, cost.timed.seconds / base.timed.seconds),
            ("{:g}× memory", self.most_memory, self.megabytes(cost) / self.megabytes(base)),
            ("{:,g} MB", self.most_megabytes, cost.timed.megabytes),
        ]
        limits = [limit for limit in limits if limit[1] < inf]
        if not limits:
            return "none"
        verdict = "met"
        if any(isnan(value) for _, _, value in limits):
            verdict = "not counted"
        if any(value > most for _, most, value in limits):
            verdict = "MISSED"
        return f"{', '.join(form.format(most) for form, most, _ in limits)}: {verdict}"

    def __str__(self) -> str:
        cost, base = self.cost, self.baseline
        count = "" if isnan(cost.instructions()) else f"{cost.instructions():.2f}"
        figures = [count, f"{cost.timed.seconds:.2f}", f"{cost.timed.megabytes:,.0f}"]
        if base:
            ratio_digits = 3 if 1 <= self.most_instructions <= 1.25 else 2  # for a narrow target
            figures = [
                ratio_cell(cost.instructions(), base.instructions(), 0, ratio_digits),
                ratio_cell(
                    cost.timed.seconds, base.timed.seconds, 2 if base.timed.seconds >= 0.1 else 4
                ),
                ratio_cell(self.megabytes(cost), self.megabytes(base), int(self.is_growth)),
            ]
        return f"| {' | '.join([self.work, self.against, *figures, self.target()])} |"
