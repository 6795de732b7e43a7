"""Finding, downloading and verifying public files, and the simulated core that stands in."""

import hashlib
import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
import yaml
from workflows import jobs_in, planned, snakemake

from agescale.errors import InputError
from agescale.public_data import PublicFile, Unavailable, locate, registry
from agescale.system import downloads
from agescale.system.sources import PACKAGE, bundled

CONTENT = b"depth,value\n1,2\n"


@pytest.fixture
def server(monkeypatch):
    """Serves `files` on loopback, and lists the `requests`. The first ones get the `refusals`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests.append(self.path)
            if served.refusals:
                self.send_response(served.refusals.pop(0))
                self.send_header("Retry-After", served.retry_after)
                return self.end_headers()
            if self.path not in served.files:
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", str(len(served.files[self.path]) + served.withheld))
            self.end_headers()
            self.wfile.write(served.files[self.path])

        def log_message(self, *_):
            pass

    monkeypatch.setenv("AGESCALE_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.files, served.requests, served.withheld = {"/table.csv": CONTENT}, [], 0
        served.refusals, served.retry_after, served.pauses = [], "0", []
        monkeypatch.setattr(downloads, "time", SimpleNamespace(sleep=served.pauses.append))
        threading.Thread(target=served.serve_forever, args=(0.01,)).start()
        yield served
        served.shutdown()


def entry(server):
    checksum = hashlib.sha256(server.files["/table.csv"]).hexdigest()
    url = f"http://127.0.0.1:{server.server_port}/table.csv"
    return PublicFile("site/table.csv", checksum, url, "Simulated for this test.")


def put(folder, content=CONTENT):
    (folder / "site").mkdir(parents=True)
    (folder / "site/table.csv").write_bytes(content)
    return folder / "site/table.csv"


def test_every_entry_has_a_checksum_a_citation_and_no_address_that_can_move():
    assert len(registry()) == len(bundled("data/raw/registry.tsv").read_bytes().splitlines()) - 1
    for each in registry().values():
        assert len(bytes.fromhex(each.sha256)) == 32
        assert each.citation
        assert not each.url or each.url.startswith("https://")
        assert not {"main", "master", "HEAD"} & set(each.url.split("/"))


def test_a_file_is_downloaded_once(server, tmp_path):
    for _ in range(2):
        assert locate(entry(server), [tmp_path / "no mirror"], tmp_path).read_bytes() == CONTENT
    assert server.requests == ["/table.csv"]


def test_raw_comes_before_a_mirror_and_a_mirror_before_the_network(server, tmp_path):
    places = [tmp_path / "empty", tmp_path / "mirror"], tmp_path / "raw"
    assert put(tmp_path / "mirror") == locate(entry(server), *places)
    assert put(tmp_path / "raw") == locate(entry(server), *places)
    assert not server.requests


def test_a_changed_copy_is_refused_and_left_alone(server, tmp_path):
    changed = put(tmp_path / "mirror", b"edited")
    with pytest.raises(InputError, match="not the published file") as refusal:
        locate(entry(server), [tmp_path / "mirror"], tmp_path / "raw")
    assert not isinstance(refusal.value, Unavailable)  # so no simulated core hides it
    assert changed.read_bytes() == b"edited"


@pytest.mark.parametrize(
    ("fault", "words", "requests"),
    [
        ("changed", "did not match its checksum", 1),
        ("gone", "download failed .HTTP 404 Not Found", 1),
        ("broken", "download failed .HTTP 503 Service Unavailable", 4),
        ("cut short", "download failed .the transfer broke off", 4),
        ("offline", "AGESCALE_OFFLINE", 0),
    ],
)
def test_a_failed_download_leaves_nothing(server, tmp_path, monkeypatch, fault, words, requests):
    wanted = entry(server)
    if fault == "changed":
        server.files["/table.csv"] = b"something else"
    elif fault == "gone":
        server.files.clear()
    elif fault == "broken":
        server.refusals = [503] * 9
    elif fault == "cut short":
        server.withheld = 100
    else:
        monkeypatch.setenv("AGESCALE_OFFLINE", "1")
    with pytest.raises(Unavailable, match=words) as refusal:
        locate(wanted, [], tmp_path)
    assert f"Put a copy from {wanted.url} at {tmp_path / wanted.name}" in str(refusal.value)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(server.requests) == requests


@pytest.mark.parametrize(
    ("retry_after", "pauses"),
    [("0", [1, 3]), ("2", [2, 3]), ("9999", [60, 60]), ("Fri, 1 Jan 2100 00:00:00 GMT", [1, 3])],
)
def test_a_refusal_is_named_and_tried_again(server, tmp_path, capsys, retry_after, pauses):
    server.refusals, server.retry_after = [429, 502], retry_after
    assert locate(entry(server), [], tmp_path).read_bytes() == CONTENT
    assert server.pauses == pauses
    assert "HTTP 429 Too Many Requests; trying again" in capsys.readouterr().err


def test_no_simulated_core_stands_in_for_a_server_that_limits_requests(server, tmp_path):
    server.refusals = [429] * 9
    with pytest.raises(InputError, match=r"HTTP 429(?s:.*)Try again in a few minutes") as refusal:
        locate(entry(server), [], tmp_path)
    assert not isinstance(refusal.value, Unavailable)


@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o002, 0o664)])
def test_a_download_gets_the_users_usual_permissions(server, tmp_path, umask, mode):
    usual = os.umask(umask)
    try:
        assert locate(entry(server), [], tmp_path).stat().st_mode & 0o777 == mode
    finally:
        os.umask(usual)


def test_the_environment_can_name_mirrors(server, tmp_path, monkeypatch):
    monkeypatch.setenv("AGESCALE_MIRRORS", f"{tmp_path / 'empty'}:{tmp_path / 'mirror'}:")
    assert put(tmp_path / "mirror") == locate(entry(server), [], tmp_path / "raw")
    assert not server.requests


@pytest.mark.slow
def test_the_workflow_downloads_a_public_table_and_then_needs_no_source(server, fresh, tmp_path):
    server.files["/table.csv"] = (fresh / "d18o.csv").read_bytes()
    shutil.copytree(PACKAGE, tmp_path / "src/agescale")
    (tmp_path / "data/raw").mkdir(parents=True)
    row = "\t".join(vars(entry(server)).values())
    (tmp_path / "data/raw/registry.tsv").write_text(
        f"{bundled('data/raw/registry.tsv').read_text(encoding='utf-8')}{row}\n", encoding="utf-8"
    )
    with_entry = {"PYTHONPATH": str(tmp_path / "src")}
    config = yaml.safe_load((fresh / "config.yaml").read_text())
    config["sites"]["core"]["isotopes"] = {"public": "site/table.csv"}
    (fresh / "config.yaml").write_text(yaml.safe_dump(config))

    done = snakemake(fresh, "results/core/core.nc", env=with_entry)
    assert jobs_in(done.stderr) == {"get_data": 1, "bin_core": 1}
    assert (fresh / "data/raw/site/table.csv").read_bytes() == server.files["/table.csv"]

    shutil.rmtree(fresh / "data")
    (fresh / "config.yaml").write_text(yaml.safe_dump(config | {"data_mirrors": ["elsewhere"]}))
    jobs = planned(fresh, env=with_entry)
    assert "find_starts" in jobs
    assert not {"get_data", "bin_core", "simulate_core"} & set(jobs)
    assert len(server.requests) == 1


@pytest.mark.slow
def test_without_data_the_shipped_example_dates_a_simulated_core(tmp_path):
    folder = tmp_path / "clone"
    (folder / "data/raw").mkdir(parents=True)
    shutil.copy(bundled("config.yaml"), folder)
    shutil.copy(bundled("data/raw/dome_fuji_tie_points.csv"), folder / "data/raw")
    done = snakemake(folder, "--until", "bin_core")

    assert "at data/raw/dome_fuji/isotopes.txt" in done.stderr
    assert done.stderr.count("A SIMULATED core is dated instead") == 1
    assert jobs_in(done.stderr) == {"simulate_core": 1, "bin_core": 1}
    assert [path.name for path in folder.glob("results/[!.]*")] == ["simulated"]
    for table in ("isotopes", "tie_points", "truth"):
        text = (folder / f"results/simulated/inputs/{table}.csv").read_text()
        assert text.startswith("# SIMULATED")
