import pytest

from energy import Cell


@pytest.fixture(scope="session")
def small_echinocyte():
    """A cell of half the paper's size, which 1,002 vertices resolve."""
    return Cell(da0=0.022, area=35.0, volume=11.25)


@pytest.fixture(scope="session")
def lim_cell():
    """Lim, Wortis and Mukhopadhyay, PNAS 99, 16766 (2002), at a given Δā₀."""
    return lambda da0: Cell(da0=da0, volume=100.0, kappa_bar=1.2732e-19, skeleton="lim")
