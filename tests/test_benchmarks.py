"""The scripts behind the published figures must keep up with the package."""

import importlib

import pytest

from tests.conftest import ROOT

SCRIPTS = sorted(path.stem for path in (ROOT / "benchmarks").glob("*.py"))


@pytest.mark.parametrize("name", [name for name in SCRIPTS if name != "simgrid_replay"])
def test_a_benchmark_imports_and_says_what_it_is(name):
    assert importlib.import_module(name).__doc__
