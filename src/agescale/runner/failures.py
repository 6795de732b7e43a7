"""Saying in few words why a run stopped.

For a job that has explained itself, Snakemake would add an exception with its command line. For a
job on a cluster it would show nothing.
"""

import errno
import logging
import os
import re
import signal
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from agescale.runner.environment import JOB_COMMAND
from agescale.runner.user_errors import FULL_DISK

# Snakemake moves a very long command into a script in .snakemake/shell_tmp.*.
_OUR_COMMAND = r"Command '.*?(?:agescale\.runner\.job '?(?P<log>.+?)'? \d+ - |shell_tmp\.).*' "
_JOB_HAS_SPOKEN = re.compile(_OUR_COMMAND + r"returned non-zero exit status (1|2|130)\.", re.DOTALL)
_KILLED = re.compile(_OUR_COMMAND + r"died with <Signals\.(?P<signal>\w+)", re.DOTALL)
_INTERRUPTIONS = {
    "Terminating processes on user request": signal.SIGINT,
    "Will exit after finishing currently running jobs": signal.SIGTERM,
}
_NO_SPACE = [os.strerror(code) for code in (errno.ENOSPC, errno.EDQUOT)]


def _complaint(log: Path) -> str:
    """The message with which a job ended, if any."""
    text = log.read_text(encoding="utf-8", errors="replace") if log.is_file() else ""
    found = re.search(r"^error: .*", text, re.MULTILINE | re.DOTALL)
    return found[0].strip() if found else ""


def last_words(logs: Iterable[object]) -> str:
    """The messages with which the failed jobs of these logs ended, or else where to look."""
    existing = [str(log) for log in logs if Path(str(log)).is_file()]
    complaints = dict.fromkeys(filter(None, (_complaint(Path(log)) for log in existing)))
    silent = "A job failed; on a cluster, perhaps at its limit of time or memory. See:"
    return "\n".join(complaints or ([silent, *existing] if existing else []))


class Failures(logging.Filter):
    """A filter for Snakemake's logger, which notes the jobs that fail."""

    def __init__(self) -> None:
        super().__init__()
        self._logs: dict[object, list[str]] = {}  # by job
        self.interrupted_by = 0  # the signal

    def filter(self, record: logging.LogRecord) -> bool:
        event, facts = getattr(getattr(record, "event", None), "value", None), vars(record)
        if event is None:
            for words, number in _INTERRUPTIONS.items():
                if str(record.msg).startswith(words):
                    self.interrupted_by = number
        if self.interrupted_by == signal.SIGINT and record.levelno >= logging.ERROR:
            return False  # the jobs have not failed
        if event == "job_error":
            self._logs[facts["jobid"]] = [str(log) for log in facts["log"]]
            if JOB_COMMAND in (facts.get("shellcmd") or ""):
                facts["shellcmd"] = None  # pages of JSON
        elif event == "group_error":
            self._logs[facts["groupid"]] = [str(log) for log in facts["aux_logs"]]
        elif event == "job_finished":  # at a later attempt
            self._logs.pop(facts["job_id"], None)
        elif record.levelno >= logging.ERROR:
            return self._reword(record)
        return True

    def _reword(self, record: logging.LogRecord) -> bool:
        """Shorten one of Snakemake's errors, and say whether it is to be shown."""
        text = record.getMessage()
        if any(words in text for words in _NO_SPACE):
            record.msg, record.args = f"error: {FULL_DISK}", ()
        elif killed := _KILLED.search(text):
            if killed["signal"] == "SIGINT":  # Ctrl-C reached it before Snakemake
                return False
            job = f"The job of {killed['log']}" if killed["log"] else "A job"
            hint = ", perhaps for lack of memory" if killed["signal"] == "SIGKILL" else ""
            record.msg, record.args = f"error: {job} was ended by {killed['signal']}{hint}.", ()
            if killed["log"]:  # where `last_words` looks
                with suppress(OSError), Path(killed["log"]).open("a", encoding="utf-8") as log:
                    print(record.msg, file=log)
        return not _JOB_HAS_SPOKEN.search(text)

    def summary(self) -> str:
        """The messages of failed cluster jobs, which did not reach the terminal."""
        return last_words(log for each in self._logs.values() for log in each)
