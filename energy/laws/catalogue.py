"""The laws that come with the program, by name."""

from typing import Any

from energy.laws.law import Law
from energy.laws.lim import Lim
from energy.laws.paper import Paper
from energy.laws.skalak import Skalak
from energy.laws.springs import Springs
from energy.laws.wlc import Wlc


class Fluid(Law):
    """No skeleton."""

    def energy(self, strain: Any, k: float, mu: float) -> Any:
        return 0


LAWS = {law.name: law for law in (Springs(), Lim(), Paper(), Skalak(), Wlc())} | {"none": Fluid()}
HARDENING = "springs", "lim"  # these keep spicules apart, and necks open
