"""Temperatures, which are kT in units of κ."""

from energy.errors import InputError, require_number

ROOM_KT_JOULE = 1.380649e-23 * 298.15
HOTTEST = 20.0  # kT/κ; anything above is in kelvin or °C by mistake


def require_temperature(temperature: float | None) -> None:
    """Refuse one that is not kT in units of κ."""
    if temperature is not None:
        require_number("temperature", temperature, above=0)
        if temperature > HOTTEST:
            raise InputError(f"temperature is {temperature}; give kT in κ, about 0.02 in a room.")
