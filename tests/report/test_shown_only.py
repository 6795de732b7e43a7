"""Keys that redraw a result, and do not date the core again."""

from types import SimpleNamespace

import pytest

from agescale.runner import products
from agescale.runner.load import make_project


@pytest.mark.parametrize(
    "key", [{"output_datum": "CE"}, {"proxies": {"file": "a"}}, {"comparison": {"file": "a"}}]
)
def test_a_key_that_is_only_shown_reaches_the_figures_and_not_the_dating(tmp_path, key):
    site = {"method": "empirical", "ice_thickness": 800, "tie_points": {"file": "ties.csv"}}
    plain, changed = (
        make_project({"sites": {"A": keys}}, tmp_path / "config.yaml")
        for keys in (site, site | key)
    )
    assert changed.site("A").model_dump_json() == plain.site("A").model_dump_json()
    job = SimpleNamespace(site="A")
    assert products.figure_arguments(changed, job) != products.figure_arguments(plain, job)
