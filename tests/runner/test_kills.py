import random
import signal
import time

import pytest
from small_project import CHRONOLOGY, numbers
from workflows import Running, snakemake

pytestmark = pytest.mark.slow
JOBS = 13  # up to the chronology


def test_ten_kills_on_one_core_change_no_number(fresh, request):
    """Each kill comes a random time after a random job has begun, or when the next one does, so
    that they are spread over the whole run on a machine of any speed."""

    def begun():
        return len(list(fresh.glob("logs/**/*.log")))

    chance, options = random.Random(4), (CHRONOLOGY, "--cores", "1")
    for job in sorted(chance.choices(range(1, JOBS - 1), k=10)):
        with Running(fresh, *options) as run:
            run.until(lambda: "Execute" in run.output)
            run.until(lambda job=job: begun() >= job)
            end = time.monotonic() + chance.uniform(0, 0.8)
            run.until(lambda job=job, end=end: begun() > job or time.monotonic() > end)
            run.signal_all(signal.SIGKILL)
            assert run.process.wait() == -signal.SIGKILL, run.output
    assert not (fresh / CHRONOLOGY).exists()

    snakemake(fresh, *options)
    assert begun() == JOBS
    # Asked for last, so that this test need not wait while another makes it.
    assert numbers(fresh) == numbers(request.getfixturevalue("reference"))
    assert [path.name for path in fresh.glob("results/core/**/.*")] == [".origin.json"]
