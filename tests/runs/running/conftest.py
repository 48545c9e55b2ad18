import pytest

from runs.cli import main


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory, small):
    """The folder of a small run with seed 1. Tests leave it as it is."""
    folder = tmp_path_factory.mktemp("undisturbed")
    assert main(["simulate", *small, "--seed", "1", "--out", str(folder)]) == 0
    return folder
