"""Runs commands in turn, checks what they print, and keeps the least cost of each."""

import os
import subprocess
import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from pathlib import Path


@dataclass(eq=False)
class Job:
    command: list[str]
    # The words it must print, as {word: least count}; it must print no other. None for any output.
    expected: dict[str, int] | None = None
    environment: dict[str, str] | None = None
    is_large: bool = False  # it runs in every third round only
    is_quiet: bool = False  # what it says on standard error is dropped
    seconds: float = field(default=inf, init=False)  # of CPU: user and system
    megabytes: float = field(default=inf, init=False)  # peak resident

    def run(self, output: Path) -> None:
        with output.open("w") as file:
            errors = subprocess.DEVNULL if self.is_quiet else None
            child = subprocess.Popen(self.command, stdout=file, stderr=errors, env=self.environment)
            _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"{' '.join(self.command)}: exit status {child.returncode}")
        self.seconds = min(self.seconds, usage.ru_utime + usage.ru_stime)
        self.megabytes = min(self.megabytes, usage.ru_maxrss * 1024 / 1e6)
        self.confirm(output)

    def confirm(self, output: Path) -> None:
        if self.expected is None:
            return
        with output.open() as file:
            seen = Counter(word for line in file for word in line.replace(",", " ").split())
        if seen.keys() - self.expected.keys() or Counter(self.expected) - seen:
            sys.exit(f"{' '.join(self.command)}: {seen.most_common(5)}; expected {self.expected}")


def measure(jobs: Iterable[Job], rounds: int, output: Path) -> None:
    """Interleaves the jobs, so that a busy moment on the machine does not fall on one alone."""
    distinct = list(dict.fromkeys(jobs))
    for done in range(rounds):
        for job in distinct:
            if done % 3 == 0 or not job.is_large:
                job.run(output)
