"""A result that is read without a run says what has changed beside it."""

import shutil
import tarfile
import warnings
from pathlib import Path

import pytest
import yaml
from two_sites import CHRONOLOGY, CONFIG, SITE, WITH_LATER_TIES, configure, edit_ties

import agescale
from agescale.cli.main import main
from agescale.results.netcdf import open_raw
from agescale.results.origin import Origin, write_origin
from agescale.results.outdated import outdated
from agescale.results.provenance import Provenance
from agescale.runner.load import load_project
from agescale.runner.origins import origin

LINK = {"sites": ["core", "other"], "file": "link.csv", "sigma": 1}
PARTICLE = {"method": "particle", "bin_width": 4, "withhold_deepest": 1, "variants": {"b": {}}}
PARTICLE |= {key: SITE[key] for key in ("ice_thickness", "isotopes", "tie_points")}
RELEASES = sorted(Path(__file__).parents[1].glob("release/*/finished.tar.xz"))


def said_of(path):
    file, provenance = open_raw(path)
    file.close()
    return outdated(path, provenance)


@pytest.mark.slow
def test_date_export_and_python_name_the_table_and_the_key(dated, capsys):
    def cautions(path):
        (dated / "samples.csv").write_text("depth (m)\n100\n")
        output = ["--force", "--output", str(dated / "out.csv")]
        found = []
        for words in (["date", path, dated / "samples.csv"], ["export", path, "--format", "csv"]):
            assert main([*map(str, words), *output]) == 0
            found.append(capsys.readouterr().err)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            agescale.open_chronology(path).close()
        return [*found, " ".join(str(each.message) for each in caught)]

    assert not any("OUT OF DATE" in text for text in cautions(dated / CHRONOLOGY))
    edit_ties(dated)
    configure(dated, bottom=500)
    for text in cautions(dated / CHRONOLOGY):
        assert "ties.csv has changed; `sites.core.bottom` has changed" in text
    copy = shutil.copy(dated / CHRONOLOGY, dated.parent)
    assert not any("OUT OF DATE" in text for text in cautions(copy))


@pytest.mark.slow
def test_only_a_file_in_its_place_is_compared(dated, tmp_path):
    edit_ties(dated)
    shutil.copytree(dated / "results", tmp_path / "alone/results")
    shutil.copytree(dated / "results/core", dated / "results/earlier")
    assert not said_of(tmp_path / "alone" / CHRONOLOGY)
    assert not said_of(dated / "results/earlier/full/chronology.nc")
    assert not said_of(Path(shutil.copy(dated / CHRONOLOGY, dated / "results/core/full/old.nc")))

    (tmp_path / "link.nc").symlink_to(dated / CHRONOLOGY)
    assert "ties.csv" in said_of(tmp_path / "link.nc")
    (dated / "results").rename(tmp_path / "scratch")
    (dated / "results").symlink_to(tmp_path / "scratch")
    assert "ties.csv" in said_of(dated / CHRONOLOGY)


@pytest.fixture
def record(fresh, monkeypatch):
    """Leaves the record that a job would, and gives the function that says what has changed."""
    monkeypatch.chdir(fresh)
    Path("link.csv").write_text("depth1,depth2,uncertainty\n300,300,20\n")
    shutil.copy("ties.csv", "later.csv")

    def record(config=None, run="full", site="core", **changes):
        if config:
            Path("config.yaml").write_text(yaml.safe_dump(config))
        provenance = Provenance(site=site, run=run, method="any", seed=1)
        path = Path(f"results/{site}/{run}/chronology.nc")
        made = origin(load_project(Path(), changes=changes), site)
        write_origin(path, provenance, Origin(**made))
        assert outdated(path, provenance) == ""
        return lambda: outdated(path, provenance).partition("made: ")[2].partition(". Run")[0]

    return record


@pytest.mark.parametrize(
    ("change", "key"),
    [
        (WITH_LATER_TIES, "sites.core.tie_points.file"),
        ({"tie_points": {"sigma": 2}}, "sites.core.tie_points.sigma"),
        ({"tie_points": [SITE["tie_points"]] * 2}, "sites.core.tie_points"),
        ({"surface_age": -70}, "sites.core.surface_age"),
        ({"top": {"seed": 2}}, "seed"),
        ({"top": {"links": [LINK]}}, "links"),
        ({"top": {"seed": 1, "figures": {"dpi": 99}, "data_mirrors": ["x"]}}, None),
        ({"top": {"sites": {"other": {"members": 50}, "third": SITE}}}, None),
        ({"comparison": {"file": "ties.csv"}, "output_datum": "CE"}, None),
        ({"surface_age": 0, "ice_thickness": "8e2", "bottom": None}, None),
        ({"tie_points": [{"file": "./ties.csv", "sigma": 1, "robust": False}]}, None),
    ],
)
def test_a_key_counts_if_it_changes_what_the_run_would_use(record, change, key):
    changes = record(CONFIG)
    configure(Path(), **change)
    with Path("config.yaml").open("a") as file:
        file.write("# a comment\n")
    assert changes() == (f"`{key}` has changed" if key else "")


@pytest.mark.parametrize(
    ("key", "counts"), [("members", True), ("method", True), ("surface_age", False)]
)
def test_a_removed_key_counts_unless_it_stated_the_default(record, key, counts):
    site = SITE | {"surface_age": 0}
    changes = record({"sites": {"core": site}})
    del site[key]
    Path("config.yaml").write_text(yaml.safe_dump({"sites": {"core": site}}))
    assert changes() == (f"`sites.core.{key}` has changed" if counts else "")


def test_an_option_of_the_run_is_no_change(record):
    assert record(CONFIG, seed=2, sites={"core": {"members": 30}})() == ""


def test_links_and_linked_sites_count(record):
    other = SITE | {"tie_points": {"file": "later.csv", "sigma": 1}}
    config = {"sites": {"core": SITE, "other": other, "third": SITE}, "links": [LINK]}
    changes = record(config)
    for table in ("link.csv", "later.csv"):
        Path(table).write_text("edited")
    config["sites"] |= {"other": other | {"top": 5, "latitude": 3}, "third": SITE | {"top": 5}}
    Path("config.yaml").write_text(yaml.safe_dump(config | {"links": [LINK | {"sigma": 2}]}))
    named = {change.removesuffix(" has changed") for change in changes().split("; ")}
    assert named == {"link.csv", "later.csv", "`sites.other.top`", "`links`"}


@pytest.mark.parametrize(
    ("run", "expected"),
    [("full", ""), ("withheld", "withhold_deepest"), ("b", "variants.b.tempering")],
)
def test_a_further_run_has_keys_of_its_own(record, run, expected):
    changes = record({"sites": {"core": PARTICLE}}, run)
    site = PARTICLE | {"withhold_deepest": 2, "variants": {"b": {"tempering": 1}, "c": {}}}
    Path("config.yaml").write_text(yaml.safe_dump({"sites": {"core": site}}))
    assert changes() == (expected and f"`sites.core.{expected}` has changed")


def test_a_variant_without_a_record_is_not_taken_for_changed(fresh):
    site = PARTICLE | {"variants": {"b": {"tempering": 1}}}
    (fresh / "config.yaml").write_text(yaml.safe_dump({"sites": {"core": site}}))
    stored = PARTICLE | {"variants": {}}
    provenance = Provenance(site="core", run="b", method="particle", seed=1, configuration=stored)
    path = fresh / "results/core/b/chronology.nc"
    assert outdated(path, provenance) == ""
    (fresh / "config.yaml").write_text(yaml.safe_dump({"sites": {"core": site}, "seed": 2}))
    assert "`seed` has changed" in outdated(path, provenance)


def test_a_project_that_is_broken_is_named_and_raises_nothing(record):
    changes = record(CONFIG)
    Path("ties.csv").unlink()
    assert changes() == "ties.csv can no longer be read"
    for text, expected in [
        ("sites: [", "config.yaml can no longer be read"),
        ("sites: {other: 3}\nlinks: 7", "the site `core` has left config.yaml"),
    ]:
        Path("config.yaml").write_text(text)
        assert changes() == expected


def test_a_paleochrono_folder(record):
    Path("config.yaml").unlink()
    Path("parameters.yml").write_text("list_sites: [mud]\n")
    Path("mud").mkdir()
    grid = {"type": "regular", "start": 0, "end": 9000, "nb_steps": 9}
    keys = {"archive": "marine", "age_top_prior": 0, "deporate_prior_rep": "linear"}
    keys |= {"depth_grid": grid | {"end": 9}, "corr_deporate_grid": grid, "calc_deporate": True}
    keys |= {"deporate0": 0.001, "deporate_prior_sigma": 1, "lambda_deporate": 900}
    Path("mud/parameters.yml").write_text(yaml.safe_dump(keys))
    changes = record(site="mud")

    Path("parameters.yml").write_text("list_sites: [mud]  # one\ncolor_obs: r\n")
    Path("mud/output.txt").touch()
    assert changes() == ""
    Path("mud/age.txt").touch()
    Path("mud/parameters.yml").write_text(yaml.safe_dump(keys | {"deporate0": 0.002}))
    assert changes() == "mud/age.txt was added; `deporate0` in mud/parameters.yml has changed"


@pytest.mark.parametrize("archive", RELEASES, ids=lambda path: path.parent.name)
def test_a_releases_results_are_compared_as_far_as_they_allow(archive, tmp_path):
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path, filter="tar")
    files = sorted(tmp_path.glob("results/*/*/chronology.nc"))
    assert len(files) >= 3
    assert [said_of(file) for file in files] == [""] * len(files)

    config = yaml.safe_load((tmp_path / "config.yaml").read_bytes())
    config["sites"]["particle"]["sampler"]["iterations"] += 4
    del config["sites"]["variational"]["intervals"]
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    (tmp_path / "mud_ties.csv").write_text("edited")
    for site, change in [
        ("particle", "`sites.particle.sampler.iterations`"),
        ("variational", "`sites.variational.intervals`"),
        ("sediment", "mud_ties.csv"),
    ]:
        said = said_of(tmp_path / f"results/{site}/full/chronology.nc")
        assert f"made: {change} has changed. Run" in said
