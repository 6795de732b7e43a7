import random
import signal
import time

import pytest
from small_project import CHRONOLOGY, numbers
from workflows import Running, snakemake

pytestmark = pytest.mark.slow
JOBS = 14  # up to the chronology


def test_ten_kills_on_one_core_change_no_number(fresh, request):
    """Each kill comes a random time after a random job has begun, so that they are spread over
    the whole run on a machine of any speed."""
    chance, options = random.Random(4), (CHRONOLOGY, "--cores", "1")
    for job in sorted(chance.choices(range(1, JOBS - 1), k=10)):
        with Running(fresh, *options) as run:
            run.until(lambda: "Execute" in run.output)
            run.until(lambda job=job: len(list(fresh.glob("logs/**/*.log"))) >= job)
            time.sleep(chance.uniform(0, 0.8))
            run.signal_all(signal.SIGKILL)
            assert run.process.wait() == -signal.SIGKILL, run.output
    assert not (fresh / CHRONOLOGY).exists()

    snakemake(fresh, *options)
    # Asked for last, so that this test need not wait while another makes it.
    assert numbers(fresh) == numbers(request.getfixturevalue("reference"))
    assert [path.name for path in fresh.glob("results/core/**/.*")] == [".origin.json"]
