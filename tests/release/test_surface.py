"""A release's commands, keys and Python names are all still there. Additions pass."""

import public_surface
import pytest
import yaml
from workflows import snakemake


@pytest.fixture
def released(release):
    return yaml.load((release / "surface.yaml").read_bytes(), yaml.CSafeLoader)


def test_commands_keep_their_flags(released):
    assert public_surface.lost(released["commands"], public_surface.commands()) == []


def test_the_configuration_keeps_its_keys_defaults_and_choices(released):
    assert public_surface.lost(released["configuration"], public_surface.configuration_keys()) == []


def test_python_names_keep_their_arguments(released):
    assert public_surface.lost(released["python"], public_surface.python_names()) == []


@pytest.mark.slow
def test_rules_and_targets_keep_their_names(released, unpack):
    listing = snakemake(unpack("finished"), "--list-rules").stdout
    assert public_surface.lost(released["rules"], public_surface.rule_names(listing)) == []


def test_a_removal_is_found_and_an_addition_is_not():
    released = {"kept": ["default 1"], "changed": ["default 1"], "removed": []}
    present = {"kept": ["default 1", "choice 2"], "changed": ["default 2"], "added": []}
    assert public_surface.lost(released, present) == ["changed: default 1", "removed"]
