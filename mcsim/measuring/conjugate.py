"""The force that is conjugate to a parameter, such as that on a probe to its position.

At a minimum the shape's own change does no work. So the slope of the energy is that of
F + ΣA − PV on the shape as it stands, and needs no second run.
"""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from energy.cell import PARAMETERS, Cell
from energy.errors import InputError, require_choice, require_kind
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.membrane import Membrane, shape_in
from energy.terms.term import Stored

M = TypeVar("M", bound=Membrane)

_STEP = 1e-5  # of a parameter
_LOST = 1e-9  # a smaller share of the forces is too near to their rounding


class Nudge(NamedTuple):
    """A membrane with a slightly other value of one parameter, evaluated where it stands."""

    step: float
    membrane: Membrane
    state: Evaluation

    @property
    def cell(self) -> Cell:
        return self.membrane.cell or Cell()


def with_cell(membrane: M, cell: Cell) -> M:
    """The same shape with other parameters. The skeleton's stress-free area stays A/γ."""
    reference, old = membrane.reference, membrane.cell or Cell()
    if reference is not None and (growth := cell.area / old.area * (old.gamma / cell.gamma)) != 1:
        reference = reference * np.sqrt(growth)
    return replace(membrane, cell=cell, reference=reference)


def nudges(membrane: Membrane, parameter: str) -> tuple[Nudge, Nudge, Nudge]:
    """A step down, none and a step up. A step that would leave the parameter's range is none."""
    cell = membrane.cell or Cell()
    require_kind("parameter", parameter, str, 'a name, such as "da0" or "probe.height"')
    if "." not in parameter:
        require_choice("parameter", parameter, PARAMETERS)
    value = cell.value_of(parameter)
    if not isinstance(value, float) and ("." in parameter or type(value) is not int):
        raise InputError(f"{parameter} is {value!r}; only a float has a slope.")

    def at(step: float) -> Nudge:
        try:
            other = with_cell(membrane, cell.changed(parameter, value + step) if step else cell)
        except InputError:
            return here
        return Nudge(step, other, Hamiltonian(other).evaluate(other.surface.positions))

    here, usual = at(0.0), abs(getattr(Cell, parameter, None) or 1.0)
    step, forces = _STEP * (abs(value) or usual), here.state.gradients[0]
    while step < _STEP * usual / 100:  # as for a position that happens to be near zero
        if abs(at(step).state.gradients[0] - forces).max() > _LOST * abs(forces).max():
            break
        step *= 100
    down, up = at(-step), at(step)
    if down is up:
        raise InputError(f"{parameter} cannot be changed by itself in this cell.")
    return down, here, up


def conjugate_force(membrane: Membrane, parameter: str) -> float:
    """The force with which a relaxed cell would raise a parameter: −∂F/∂p, as its shape follows.

    It is in pN·µm for each unit of the parameter, and so in pN for a length. The parameter is named
    as for a `Ramp`.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> shape = ec.simulate(ec.Setup(**small)).shape
    >>> round(ec.conjugate_force(shape, "volume") / shape.summary()["pressure_pa"], 3)
    -1.0
    """
    membrane = shape_in(membrane)
    require_kind("membrane", membrane, Membrane, "a Membrane, such as the shape of a run")
    (membrane.cell or Cell()).require_code()
    if not membrane.fluid:
        membrane.stress_free()
    if not getattr(membrane, "converged", True):
        reason = getattr(membrane, "reason", "")
        raise InputError(f"Only a relaxed shape has conjugate forces, and this is none: {reason}.")
    down, here, up = nudges(membrane, parameter)
    multipliers = here.state.balance()[1]
    before, after = (
        one.cell.pascal * (one.state.objective + multipliers @ _excess(one)) for one in (down, up)
    )
    return float((before - after) / (up.step - down.step))


def forces_on_terms(membrane: Membrane) -> dict[str, float]:
    """Those that are conjugate to each float of a user's own terms, by names like "probe.top"."""
    terms = (membrane.cell or Cell()).terms
    if any(isinstance(term, Stored) for term in terms):
        return {}
    names = (
        f"{term.name}.{key}"
        for term in terms
        for key, value in term.parameters.items()
        if term.site != "law" and isinstance(value, float)
    )
    found = {}
    for name in names:
        try:
            found[name] = conjugate_force(membrane, name)
        except (InputError, ValueError):  # the term takes no other value
            continue
    return found


def _excess(nudge: Nudge) -> np.ndarray:
    return nudge.state.totals[:2] - [nudge.cell.area, nudge.cell.volume]
