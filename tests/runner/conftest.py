import os
import shutil

import pytest
import small_project
import two_sites
from filelock import FileLock
from workflows import snakemake


def finished_once(tmp_path_factory, name, create):
    """A project after one undisturbed run on 24 cores, made once for all test processes."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    folder = shared / name
    with FileLock(shared / f"{name}.lock"):
        if not (folder / "summary.txt").exists():
            shutil.rmtree(folder, ignore_errors=True)
            done = snakemake(create(folder), "--cores", "24")
            (folder / "log.txt").write_text(done.stderr)
            (folder / "summary.txt").write_text(done.stdout)
    return folder


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The small project, which has one site of the particle method."""
    return finished_once(tmp_path_factory, "reference project", small_project.create)


@pytest.fixture
def finished(reference, tmp_path):
    """A copy of it, to change."""
    return small_project.copy(reference, tmp_path / "project")


@pytest.fixture
def fresh(tmp_path):
    """The small project before any run."""
    return small_project.create(tmp_path / "project")


@pytest.fixture
def dated(tmp_path_factory, tmp_path):
    """A copy of the finished project of two empirical sites, which is quick to date again."""
    made = finished_once(tmp_path_factory, "two sites", two_sites.create)
    return small_project.copy(made, tmp_path / "project")
