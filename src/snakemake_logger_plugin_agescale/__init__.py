"""`snakemake --logger agescale`: a progress display in place of Snakemake's list of jobs.

Snakemake finds a logger plugin by this package's name, and imports it at every start.
"""

import logging
import sys

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

# Messages without an event that only narrate. Any other is shown.
_NARRATION = (
    "Assuming unrestricted",
    "Building DAG",
    "Complete log",
    "Elapsed time",
    "Exiting because",
    "Job submitted",
    "Provided ",
    "Removing ",
    "Select jobs",
    "Shutting down",
    "Terminating processes",
    "Using shell",
    "WorkflowError:\nAt least one job",
    "At least one job",
)


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = False
    has_formatter = False
    needs_rulegraph = False

    def __post_init__(self) -> None:
        from agescale.runner.display import the_display

        self._display = the_display()
        self._display.is_wanted = self.has_filter

    @property
    def has_filter(self) -> bool:
        """False where the user asked for Snakemake's own account, which is then passed on."""
        asked = self.common_settings
        return not (asked.dryrun or asked.verbose or asked.printshellcmds or asked.debug_dag)

    def emit(self, record: logging.LogRecord) -> None:
        from agescale.runner.failures import last_words

        event, facts = getattr(record, "event", None), vars(record)
        if not self._display.is_wanted:
            stream = sys.stdout if self.common_settings.dryrun else sys.stderr
            print(self.format(record), file=stream, flush=True)
        elif event == LogEvent.JOB_INFO:
            self._display.started(facts["jobid"])
        elif event == LogEvent.JOB_FINISHED:
            self._display.ended(facts["job_id"], succeeded=True)
        elif event == LogEvent.JOB_ERROR:
            self._display.ended(facts["jobid"], succeeded=False)
            self._display.say_once(last_words(facts["log"]))
        elif event == LogEvent.GROUP_ERROR:
            for job in facts["job_error_info"]:
                self._display.ended(job["jobid"], succeeded=False)
            self._display.say_once(last_words(facts["aux_logs"]))
        elif event in (None, LogEvent.ERROR) and not record.getMessage().startswith(_NARRATION):
            repeats = record.levelno >= logging.ERROR or record.getMessage().startswith("Will exit")
            (self._display.say_once if repeats else self._display.say)(record.getMessage())

    def close(self) -> None:
        self._display.end()
        super().close()
