import re
import shutil
import tarfile
from pathlib import Path

import pytest
import yaml
from workflows import snakemake

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.yaml"))


def sites_of(release):
    surface = (release / "surface.yaml").read_text(encoding="utf-8")
    return re.findall(r"^  (\w+)/report\.html:", surface, re.MULTILINE)


def new_sites_of(release):
    earlier = {site for each in RELEASES[: RELEASES.index(release)] for site in sites_of(each)}
    return [site for site in sites_of(release) if site not in earlier]


def pytest_generate_tests(metafunc):
    """A test runs for each `release`: with each `site` of it, or each `new_site` that it added."""
    for name, listing in {"site": sites_of, "new_site": new_sites_of}.items():
        if name in metafunc.fixturenames:
            pairs = [(release.name, site) for release in RELEASES for site in listing(release)]
            metafunc.parametrize(["release", name], pairs, indirect=["release"])
            return
    if "release" in metafunc.fixturenames:
        metafunc.parametrize("release", [release.name for release in RELEASES], indirect=True)


@pytest.fixture
def release(request):
    """The folder of one stored release."""
    return Path(__file__).parent / request.param


@pytest.fixture
def unpack(release, tmp_path_factory):
    """Gives a new copy of the release's `finished` or `interrupted` project."""

    def copy_of(name):
        folder = tmp_path_factory.mktemp(name)
        with tarfile.open(release / f"{name}.tar.xz") as archive:
            archive.extractall(folder, filter="data")
        return folder

    return copy_of


@pytest.fixture(scope="session")
def made():
    """Projects by release and purpose, so that each is made once whatever the tests' order."""
    return {}


@pytest.fixture
def stored(release, unpack, made):
    """The finished project as the release left it. Tests only read it."""
    if (release, "stored") not in made:
        made[release, "stored"] = unpack("finished")
    return made[release, "stored"]


@pytest.fixture
def continued(release, unpack, made):
    """The finished project after a run of today's code, with only the sites that it added."""
    if (release, "continued") not in made:
        folder, kept = unpack("finished"), new_sites_of(release)
        config = yaml.safe_load((folder / "config.yaml").read_bytes())
        if dropped := set(config["sites"]) - set(kept):
            for site in dropped:
                del config["sites"][site]
                shutil.rmtree(folder / "results" / site)
            (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        made[release, "continued"] = folder, snakemake(folder, "--cores", "1", check=False)
    folder, done = made[release, "continued"]
    printed = done.stdout + done.stderr
    assert done.returncode == 0 and "Traceback" not in printed, printed
    return folder
