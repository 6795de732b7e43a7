import os
from pathlib import Path

import pytest

os.environ["AGESCALE_OFFLINE"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


# Slow files and tests, besides those that carry the marker `slow` themselves.
SLOW = (
    "api/test_date_core.py::test_data_frames_and_files_give_the_workflows_numbers",
    "api/test_notebook.py",
    "methods/empirical/test_workflow.py",
    "methods/particle/test_real_cores.py",
    "methods/particle/test_workflow.py",
    "methods/sediment/test_workflow.py",
    "methods/test_new_method.py",
    "release/test_running_on.py",
    "report/test_browser.py",
    "report/test_rules.py",
    "simd/test_kernel_cache.py",
    "simd/test_without_avx2.py",
    "studies/filter_study/test_study.py",
    "studies/test_published_targets.py",
    "studies/test_studies.py",
    "studies/test_study_targets.py",
    "system/test_without_flock.py",
    "test_run_script.py",
)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests marked as slow")


@pytest.hookimpl(tryfirst=True)  # so that `-m` sees the marks
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker(pytest.mark.slow)
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]
    # The longest files go first, so that parallel workers end together.
    items.sort(key=lambda item: item.path.parent.name not in ("runner", "particle", "release"))


@pytest.fixture(scope="session")
def real_data():
    """The mirror of public data; tests that need it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the public data in ../shared/data")
    return folder
