"""The words that rule files are written in. A rule is one call of a function of this package.

    rule name:
        '''What it does.'''
        input:
            tables(jobs.settings),
            core="results/{site}/core.nc",
        output:
            out="results/{site}/result.nc",
        log:
            "logs/{site}/name.log",
        resources:
            **needs(resources.cost),
        params:
            **step("agescale.module:function", jobs.settings),
        shell:
            STEP

`jobs.settings` and `resources.cost` are functions of the project and a job's wildcards. The named
inputs and outputs, the settings and `threads` become the function's keyword arguments; unnamed
inputs are only dependencies. The job reruns when a setting, the content of a table named in the
settings, or any code that the module imports changes.
"""

import json
import math
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from pydantic_core import to_json

from agescale.methods.base import Cost
from agescale.project import Project, Wildcards
from agescale.runner.call import CHRONOLOGY
from agescale.runner.environment import JOB_COMMAND
from agescale.runner.origins import origin
from agescale.runner.parent_watchdog import PREFIX
from agescale.runner.user_errors import exit_on_input_error
from agescale.system.sources import code_fingerprint

Answer = TypeVar("Answer")
Settings = Callable[[Project, Wildcards], Mapping[str, Any]]

# The command carries the job's description; see `agescale.runner.call`. It goes to standard input,
# since that of many linked sites is longer than an argument may be.
STEP = (
    f"{PREFIX} {{params.python:q}} -P -m {JOB_COMMAND} {{log:q}} {{threads}} - <<'END'\n"
    '{{"call": {params.call}, "files": {params.files}, "origin": {params.origin}}}\n'
    "END\n"
)


def _one_line(content: object) -> str:
    plain = json.dumps(json.loads(to_json(content, by_alias=True)), separators=(",", ":"))
    # `snakemake --report` pastes this into a script, where a user's "<" could close it.
    return plain.replace("<", "\\u003c")


# Snakemake ignores a change in a parameter whose function takes `output`.


def _files(wildcards: Wildcards, input: Any, output: Any) -> str:
    named = {
        name: str(files) if isinstance(files, str) else [str(file) for file in files]
        for name, files in (*input.items(), *output.items())
    }
    return _one_line({"named": named, "outputs": [str(file) for file in output]})


def _python(wildcards: Wildcards, output: object) -> str:
    return sys.executable


def _no_settings(project: Project, wildcards: Wildcards) -> dict[str, Any]:
    return {}


def figure_settings(project: Project, wildcards: Wildcards) -> dict[str, Any]:
    """For a step whose only setting is how figures are drawn."""
    return {"settings": project.config.figures}


class ModuleName(str):
    """A setting that names a module which the job imports, so that its code counts too."""


class Rules:
    """The Snakefile gives each of these methods a name of its own."""

    def __init__(self, project: Project) -> None:
        self._project = project

    def ask(
        self, function: Callable[[Project, Wildcards], Answer]
    ) -> Callable[[Wildcards], Answer]:
        """`function` as Snakemake wants it: of the wildcards alone, and without tracebacks."""

        def answer(wildcards: Wildcards) -> Answer:
            with exit_on_input_error():
                return function(self._project, wildcards)

        return answer

    def tables(self, settings: Settings) -> Callable[[Wildcards], list[str]]:
        """As inputs, the tables named in `settings` that other rules make."""
        return self.ask(lambda project, w: project.made_files(settings(project, w)))

    def each(
        self, pattern: str, **values: Callable[[Project, Wildcards], Iterable[object]]
    ) -> Callable[[Wildcards], list[str]]:
        """As inputs, the files of `pattern` for each value of one wildcard that the job lacks."""
        ((name, function),) = values.items()

        def files(project: Project, wildcards: Wildcards) -> list[str]:
            own = dict(wildcards.items())
            return [pattern.format(**own | {name: each}) for each in function(project, wildcards)]

        return self.ask(files)

    def step(self, function: str, settings: Settings = _no_settings) -> dict[str, Any]:
        """The `params` of a rule that calls `module:name` with these settings."""

        def call(project: Project, wildcards: Wildcards) -> str:
            given = dict(settings(project, wildcards))
            modules = [value for value in given.values() if isinstance(value, ModuleName)]
            description = {
                "function": function,
                "settings": project.with_workflow_paths(given),
                "checksums": project.checksums(given),
                "code": code_fingerprint(function, *modules),
            }
            return _one_line(description)

        return {"call": self.ask(call), "files": _files, "origin": self._origin, "python": _python}

    def _origin(self, wildcards: Wildcards, output: Any) -> str:
        if not any(file.endswith(CHRONOLOGY) for file in output):
            return "null"
        with exit_on_input_error():
            return _one_line(origin(self._project, wildcards.site))

    def needs(self, estimate: Callable[[Project, Wildcards], Cost]) -> dict[str, Any]:
        """The `resources` that a job asks of a cluster: its estimated cost, with margins.

        A second attempt, as after a time-out, asks for twice as much. A rule without an estimate
        has the defaults of workflow/profiles/slurm.
        """
        cost = self.ask(estimate)

        def mem_mb(wildcards: Wildcards, attempt: int) -> int:
            # The libraries, the compiler, and the Snakemake processes that run a cluster job.
            return attempt * math.ceil(1000 + 1.5 * cost(wildcards).megabytes)

        def runtime(wildcards: Wildcards, attempt: int) -> int:
            # Room to compile, and for a processor that is older and shared.
            return attempt * math.ceil(5 + 4 * cost(wildcards).seconds / 60)

        def estimated_seconds(wildcards: Wildcards) -> int:
            return round(cost(wildcards).seconds)  # for the progress display

        return {"mem_mb": mem_mb, "runtime": runtime, "estimated_seconds": estimated_seconds}
