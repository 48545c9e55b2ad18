import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import trapezoid

from axisym import NoSolution, infer_da0, solve_discocyte, solve_spicule
from energy import Cell, InputError

CELL = Cell(skeleton="lim", da0=0.03, vesicle_diameter=300)


def test_the_profile_and_the_vesicles_add_up_to_the_cell():
    spicule = solve_spicule(CELL, geometry="tiled")
    n, shed = spicule.n_spicules, spicule.summary()["shed"]
    area = n * trapezoid(2 * np.pi * spicule.r, spicule.s)
    curvature = n * trapezoid(2 * np.pi * spicule.r * (spicule.c_m + spicule.c_p), spicule.s)
    assert shed["area_fraction"] > 0.1
    assert area + shed["vesicles"] * math.pi * 0.3**2 == pytest.approx(140, rel=1e-4)
    delta_a = 0.003 * (curvature + shed["vesicles"] * 4 * math.pi * 0.3) / 140
    assert math.pi * 0.635 * (0.03 - delta_a) / 0.003 == pytest.approx(4 / 0.3, rel=1e-3)


def test_below_the_threshold_nothing_changes():
    cell = replace(CELL, da0=0.022)
    spicule, plain = solve_spicule(cell), solve_spicule(replace(cell, vesicle_diameter=0))
    assert spicule.summary()["shed"]["vesicles"] == 0
    assert (spicule.n_spicules, plain.summary()["shed"]) == (plain.n_spicules, None)


def test_what_cannot_shed_says_so():
    for attempt in (lambda: infer_da0(CELL, 40), lambda: solve_discocyte(CELL)):
        with pytest.raises(InputError, match="vesicle_diameter to 0"):
            attempt()
    with pytest.raises(NoSolution, match="inwards"):
        solve_spicule(replace(CELL, da0=-0.025))
