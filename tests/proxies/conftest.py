import pytest
from straight_cores import straight_core

import agescale


@pytest.fixture
def core(tmp_path):
    """Makes a core of straight members; returns the open chronology and the truth."""

    def core(name="core", **keys):
        made = straight_core(tmp_path / f"{name}.nc", **keys)
        return agescale.open_chronology(made.path), made

    return core
