"""What a user is told when spicules drift together."""

from mcsim.measuring.census import census
from mcsim.measuring.packing import packing
from mcsim.recipe.records import Shape
from mcsim.shapes.even import CLOSE_PACKED

CROWD, _BALD = 20, 0.2  # so many spicules cover a body, unless they clump and bare this share


def clumping_of(shape: Shape) -> str | None:
    """None unless the spicules crowd together, and leave the rest of the body bald."""
    if shape.fluid or (found := census(shape.surface)).n_spicules < CROWD:
        return None
    bald = packing(shape.surface, found).bald_fraction
    if bald < (_BALD / 4 if shape.folds else _BALD):  # crowded spicules pinch their necks
        return None
    cure = _cure(shape, found.n_spicules)
    return f"they crowd together, and leave {bald:.0%} of the body bald. {cure}"


def saddle_advice(shape: Shape) -> str:
    """What to do about a saddle from which no sound minimum was reached."""
    if shape.fluid or (count := census(shape.surface).n_spicules) < CROWD:
        return "Try another seed, more vertices or an annealing stage."
    return f"Its spicules would drift together and clump. {_cure(shape, count)}"


def _cure(shape: Shape, spicules: int) -> str:
    count = min(CLOSE_PACKED, key=lambda n: abs(n - spicules))
    fault = "the paper's law does not harden"
    if shape.cell.skeleton != "paper":
        fault = f"the {shape.cell.skeleton} law with these constants does not"
    return (
        f"Even spicules need a skeleton that hardens enough, and {fault}. "
        f"To hold them even, give --symmetry icosahedral --n {count}."
    )
