"""A workflow's jobs, what they cost, and how long they would take on other numbers of cores."""

import heapq
import re
from dataclasses import dataclass
from pathlib import Path

_JOB = re.compile(r"^( *)(?:local)?rule (\w+):\n((?:\1    .*\n)+)", re.MULTILINE)
_COST = re.compile(
    r"imports: ([\d.]+) s CPU\nfinished: ([\d.]+) s elapsed, ([\d.]+) s CPU, (\d+) MB"
)


@dataclass(frozen=True)
class Job:
    rule: str
    inputs: frozenset[str]
    outputs: frozenset[str]
    threads: int
    imports: float  # CPU seconds
    elapsed: float
    cpu: float
    megabytes: float

    @property
    def seconds(self) -> float:
        """The job's own clock starts after the interpreter has; its CPU time has that too."""
        return max(self.elapsed, self.cpu / self.threads)


def read_jobs(dry_run: str, folder: Path) -> list[Job]:
    """The jobs that a dry run printed, with the costs from their logs in `folder`."""
    jobs = []
    for _, rule, text in _JOB.findall(dry_run):  # the jobs of a group are indented
        fields = dict(re.findall(r"    (\w+): (.*)", text))
        if "log" not in fields:  # a target, which runs nothing
            continue
        found = _COST.search((folder / fields["log"]).read_text(encoding="utf-8"))
        # A plain shell command, such as a copy, logs no cost. Its time counts as Snakemake's.
        cost = map(float, found.groups() if found else [0] * 4)
        files = (frozenset(fields.get(key, "").split(", ")) - {""} for key in ("input", "output"))
        jobs.append(Job(rule, *files, int(fields.get("threads", 1)), *cost))
    if len(jobs) != (logs := len(list(folder.glob("logs/**/*.log")))):
        raise ValueError(f"The dry run shows {len(jobs)} jobs, but there are {logs} logs.")
    return jobs


def makespan(jobs: list[Job], cores: int) -> float:
    """Seconds until the last job ends, if each starts once it has its inputs and its cores."""
    waiting, now, free = list(jobs), 0.0, cores
    unmade = {name for job in jobs for name in job.outputs}
    running: list[tuple[float, int, Job]] = []
    while waiting or running:
        for job in list(waiting):
            if min(job.threads, cores) <= free and not job.inputs & unmade:
                waiting.remove(job)
                free -= min(job.threads, cores)
                heapq.heappush(running, (now + job.seconds, len(waiting), job))
        now, _, done = heapq.heappop(running)
        free += min(done.threads, cores)
        unmade -= done.outputs
    return now
