"""Runs commands, checks what they print, and measures what they cost."""

import os
import re
import resource
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf, nan
from pathlib import Path

MEMORY_CAP = 4 << 30
CALLGRIND = [
    *"valgrind -q --tool=callgrind --trace-children=yes --vgdb=no --instr-atstart=no".split(),
    # The report's digest of the capture file is left out. Valgrind hides the processor's SHA
    # instructions from Nettle, which then takes nearly twenty times as many.
    *"--toggle-collect=sha256_add --collect-atstart=yes".split(),
]


def cap_memory() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))


@dataclass(eq=False)
class Job:
    command: list[str]
    # The words it must print, as {word: least count}; it must print no other. None for any output.
    expected: dict[str, int] | None = None
    first_line: str = ""  # a pattern that the start of its output must match
    some_line: str = ""  # a pattern that the start of one of its lines must match
    least: int = 0  # for the number that the pattern's group matches, if it has one
    status: int = 0
    environment: dict[str, str] | None = None
    is_large: bool = False  # it is timed in the first round only
    is_quiet: bool = False  # what it says on standard error is dropped
    seconds: float = field(default=inf, init=False)  # of CPU: user and system, children included
    megabytes: float = field(default=inf, init=False)  # peak resident, of its largest process
    instructions: float = field(default=nan, init=False)

    def run(self, output: Path, prefix: Iterable[str] = ()) -> tuple[float, float]:
        """Returns the CPU seconds and the peak megabytes."""
        with output.open("w") as file:
            child = subprocess.Popen(
                [*prefix, *self.command],
                stdout=file,
                stderr=subprocess.DEVNULL if self.is_quiet else None,
                env=self.environment,
                preexec_fn=cap_memory,
            )
            _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        fault = self.fault_in(output)
        if fault or child.returncode != self.status:
            sys.exit(f"{' '.join(self.command)}: exit status {child.returncode}; {fault}")
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6

    def is_wanted(self, line: str) -> bool:
        match = re.match(self.some_line, line)
        return match is not None and all(int(number) >= self.least for number in match.groups())

    def fault_in(self, output: Path) -> str:
        with output.open(errors="replace") as file:
            first = file.readline()
            if not re.match(self.first_line, first):
                return f"it printed {first!r}; expected {self.first_line!r}"
            file.seek(0)
            if self.some_line and not any(map(self.is_wanted, file)):
                return f"it printed no line like {self.some_line!r}, for at least {self.least}"
            if self.expected is None:
                return ""
            file.seek(0)
            seen = Counter(word for line in file for word in line.replace(",", " ").split())
        if seen.keys() - self.expected.keys() or Counter(self.expected) - seen:
            return f"it printed {seen.most_common(5)}; expected {self.expected}"
        return ""

    def time(self, output: Path) -> None:
        seconds, megabytes = self.run(output)
        self.seconds = min(self.seconds, seconds)
        self.megabytes = min(self.megabytes, megabytes)

    def count(self, output: Path, preloaded: Path) -> None:
        with tempfile.TemporaryDirectory(dir=output.parent) as folder:
            start = ["env", f"LD_PRELOAD={preloaded}"]
            self.run(output, [*start, *CALLGRIND, f"--callgrind-out-file={folder}/%p"])
            totals = (
                re.search(rb"^totals: (\d+)", path.read_bytes(), re.M)
                for path in Path(folder).iterdir()
            )
            self.instructions = sum(int(total[1]) for total in totals if total)


def time_jobs(jobs: Iterable[Job], rounds: int, output: Path) -> None:
    """Interleaves the jobs, so that a busy moment on the machine does not fall on one alone."""
    distinct = list(dict.fromkeys(jobs))
    for done in range(rounds):
        for job in distinct:
            if done == 0 or not job.is_large:
                job.time(output)


def count_jobs(jobs: Iterable[Job], output: Path, preloaded: Path) -> None:
    """`preloaded` is count_after_start.c, as a library."""
    for job in dict.fromkeys(jobs):
        job.count(output, preloaded)
