"""How a run's processes know each other, and the environment variables that they pass on."""

import os

JOB_COMMAND = "agescale.runner.job"  # the module that every job runs

JOB_SERVER = "AGESCALE_JOB_SERVER"  # the name of the job server's socket
PARENT = "AGESCALE_PARENT"  # the process whose end also ends a job
PROJECT = "AGESCALE_PROJECT"  # a file with the project as the run began, for cluster jobs
PROJECT_FOLDER = "AGESCALE_PROJECT_FOLDER"  # as the user typed it, for the paths in the summary
QUIET_JOBS = "AGESCALE_QUIET_JOBS"  # jobs write to their logs alone, which the display reads


def description_file(log: str) -> str:
    return os.path.splitext(log)[0] + ".json"  # noqa: PTH122
