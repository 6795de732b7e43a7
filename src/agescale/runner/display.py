"""What a run shows while it works: a live display in a terminal, or else a few plain lines.

snakemake_logger_plugin_agescale passes Snakemake's events to the one `Display` of the process.
A stage is named by its rule's docstring, and a job's news is the last line of its log.
"""

import sys
import threading
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from agescale.runner.schedule import PlannedJob, Schedule

_SHOWN_JOBS = 4
_LONGEST_SILENCE = 120  # s between plain lines
_COMPILING = "compiling"


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def _last_line(log: Path | None) -> str:
    if log is None:
        return ""
    try:
        with log.open("rb") as file:
            file.seek(max(file.seek(0, 2) - 1000, 0))
            lines = file.read().decode(errors="replace").splitlines()
    except OSError:
        return ""
    return lines[-1] if lines and not lines[-1].startswith(("imports:", "finished:")) else ""


class Display:
    def __init__(self) -> None:
        self.is_wanted = False  # the logger plugin sets this
        self._lock = threading.RLock()
        self._schedule: Schedule | None = None
        self._live: Any = None
        self._ended = threading.Event()
        self._announced: set[str] = set()
        self._last_said = 0.0

    def begin(self, jobs: Sequence[PlannedJob], cores: int) -> None:
        self._schedule = Schedule(jobs, cores, time.monotonic())
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=True, markup=False, emoji=False, highlight=False)
            if not console.is_dumb_terminal:
                self._live = Live(console=console, get_renderable=self._picture, transient=True)
                self._live.start()
                return
        threading.Thread(target=self._watch, daemon=True).start()

    def end(self) -> None:
        self._ended.set()
        if self._live is not None:
            self._live.stop()

    def elapsed(self) -> float:
        return time.monotonic() - self._schedule.began if self._schedule else 0.0

    def say(self, text: str) -> None:
        """A lasting line, above the live display if there is one."""
        self._last_said = time.monotonic()
        if self._live is not None and not self._ended.is_set():
            self._live.console.print(text, soft_wrap=True)
        else:
            print(text, file=sys.stderr, flush=True)

    def say_once(self, text: str) -> None:
        """As `say`. Many jobs can fail with the same message."""
        if text and text not in self._announced:
            self._announced.add(text)
            self.say(text)

    def started(self, number: int) -> None:
        with self._lock:
            job = self._schedule and self._schedule.start(number, time.monotonic())
            if job and self._live is None:
                self._announce(job.stage)

    def ended(self, number: int, succeeded: bool) -> None:
        with self._lock:
            if self._schedule:
                self._schedule.end(number, time.monotonic(), succeeded)

    def _announce(self, text: str) -> None:
        if text not in self._announced and not self._ended.is_set():
            self._announced.add(text)
            self.say(f"[{clock(self.elapsed())}] {text}")

    def _progress(self, schedule: Schedule) -> str:
        left = clock(schedule.seconds_left(time.monotonic()))
        return f"{schedule.done} of {len(schedule.jobs)} jobs done, about {left} left"

    def _watch(self) -> None:
        """Without a terminal: say when a job compiles, and break a long silence."""
        assert self._schedule is not None
        while not self._ended.wait(1):
            with self._lock:
                if any(_COMPILING in _last_line(job.log) for job in self._schedule.running()):
                    self._announce("Compiling for this machine. Later runs will not need to.")
                if time.monotonic() - self._last_said > _LONGEST_SILENCE:
                    self.say(f"[{clock(self.elapsed())}] {self._progress(self._schedule)}.")

    def _picture(self) -> Any:
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        assert self._schedule is not None
        with self._lock:
            running, elapsed = self._schedule.running(), self.elapsed()
            left = self._schedule.seconds_left(time.monotonic())
            progress = self._progress(self._schedule)
        bar = Table.grid(padding=(0, 1))
        bar.add_row(clock(elapsed), ProgressBar(elapsed + left, elapsed, width=20), progress)
        lines = [Text(running[0].stage if running else "", "bold")]
        for job in running[:_SHOWN_JOBS]:
            name = "/".join(job.log.with_suffix("").parts[1:]) if job.log else job.rule
            lines.append(Text.assemble((f"  {name}  ", "dim"), _last_line(job.log)))
        if len(running) > _SHOWN_JOBS:
            lines.append(Text(f"  and {len(running) - _SHOWN_JOBS} more", "dim"))
        for line in lines:
            line.no_wrap, line.overflow = True, "ellipsis"
        return Group(bar, *lines)


@cache
def the_display() -> Display:
    """There is one terminal, which the Snakefile and the logger plugin share."""
    return Display()
