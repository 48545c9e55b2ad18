"""A small sweep, and the results that it must give wherever it runs."""

import pytest

import runs
from runs.cli import main


@pytest.fixture(scope="session")
def grid(small):
    return ["sweep", *small, "--vary", "gamma=1,0.9", "--seed", "1"]


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory, grid):
    folder = tmp_path_factory.mktemp("sweep")
    assert main([*grid, "--workers", "1", "--out", str(folder)]) == 0
    return folder


@pytest.fixture
def assert_same_sweep(undisturbed, assert_same_run):
    def check(folder):
        assert (folder / "results.csv").read_bytes() == (undisturbed / "results.csv").read_bytes()
        for _, run in runs.load_sweep(undisturbed).runs():
            assert_same_run(folder / run.path.name, run.path)

    return check
