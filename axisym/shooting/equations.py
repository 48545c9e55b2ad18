"""The equilibrium of an axisymmetric membrane, and the kernel that integrates it.

With H = C_m + C_p, C_p = sinθ/r, M = H − C₀ᵉᶠᶠ, λ_p = r/r₀ and λ_m = ds/ds₀:

    r' = cosθ    z' = −sinθ    θ' = C_m    s₀' = 1/λ_m    T_m' = (T_p − T_m)·cosθ/r
    H'' = τ_m·C_m + τ_p·C_p − P − H'·cosθ/r    τ_i = Σ + M²/2 − M·C_i + T_i

Two choices keep these well behaved for any cell. The tension T_m is integrated and the stretch
follows from it, so a skeleton can be as stiff as one likes. And the independent variable advances
with the curvature, so equal steps crowd into the pole and into a narrow neck.

Tensions are in units of μ, and count from the tension of the evenly prestressed skeleton.
"""

import math
from typing import Any

from axisym.shooting.continuum import skeleton_response
from energy.compiled.jit import formula

# Columns of a path: the state, the integrals along the path, and values that follow from the state.
LOG_R, THETA, H, H_SLOPE, LOG_S0, T_M = range(6)
ARC, DEPTH, AREA, VOLUME, CURVATURE, BENDING, SKELETON, DILATION = range(6, 14)
STRETCH_M, STRETCH_P, T_P, POTENTIAL = range(14, 18)
STATES, INTEGRATED, COLUMNS = 6, 14, 18
# Columns of a segment: its starting state, then these.
PRESSURE, TENSION, C0_EFF, SPAN, REACH = range(6, 11)
# Entries of a material, which is all about the skeleton but its law.
SHEAR, GAMMA, REST_TENSION, REST_ENERGY, STIFFNESS, RIGID, REFERENCE_CURVATURE = range(7)


@formula
def _strained(law: Any, material: Any, tension: float, stretch_p: float, excess: float) -> Any:
    """Find λ_m·λ_p − γ from T_m by Newton's method, starting at `excess`.

    Returns it, the same times the stiffness (finite even for a rigid skeleton), T_p − T_m and w.
    All are NaN where the skeleton cannot bear the tension.
    """
    gamma = material[GAMMA]
    for _ in range(40):
        a = gamma - 1.0 + excess
        borne, difference, energy = skeleton_response(law, a, stretch_p)
        missing = tension - (borne - material[REST_TENSION])
        if material[RIGID] != 0.0:
            return 0.0, missing, difference, energy
        nudged, next_difference, next_energy = skeleton_response(law, a + 1e-7, stretch_p)
        if not nudged > borne:
            break
        share = missing / (nudged - borne)
        excess += max(1e-7 * share, -0.5 * (gamma + excess))
        if abs(share) < 0.1:
            difference += share * (next_difference - difference)
            energy += share * (next_energy - energy)
            return excess, excess * material[STIFFNESS], difference, energy
    return math.nan, math.nan, math.nan, math.nan


@formula
def _slopes(y: Any, segment: Any, law: Any, material: Any, excess: float, out: Any) -> float:
    """Write the derivatives by the independent variable, and the values that follow, to `out`."""
    r, r0 = math.exp(y[LOG_R]), math.exp(y[LOG_S0])
    s0, bend = r0, material[REFERENCE_CURVATURE]
    if bend != 0.0:
        r0 = math.sin(bend * s0) / bend
    sine, cosine = math.sin(y[THETA]), math.cos(y[THETA])
    excess, dilation, difference, energy = _strained(law, material, y[T_M], r / r0, excess)
    area_ratio = material[GAMMA] + excess
    stretch_m = area_ratio * r0 / r
    c_p = sine / r
    c_m = y[H] - c_p
    moment = y[H] - segment[C0_EFF]
    even = segment[TENSION] + 0.5 * moment * moment + material[SHEAR] * y[T_M]
    load = even * y[H] - moment * (c_m * c_m + c_p * c_p) + material[SHEAR] * difference * c_p
    if segment[SPAN] != 0.0:
        ds = segment[SPAN] / math.sqrt(4.0 + 0.5 * (c_m * c_m + c_p * c_p) + 0.3 / (r * r))
    else:
        ds = segment[REACH] * r / cosine
    ring = 2.0 * math.pi * r * ds
    out[LOG_R] = ds * cosine / r
    out[THETA] = ds * c_m
    out[H] = ds * y[H_SLOPE]
    out[H_SLOPE] = ds * (load - segment[PRESSURE] - y[H_SLOPE] * cosine / r)
    out[LOG_S0] = ds / (stretch_m * s0)
    out[T_M] = ds * difference * cosine / r
    out[ARC] = ds
    out[DEPTH] = ds * sine
    out[AREA] = ring
    out[VOLUME] = ring * 0.5 * r * sine
    out[CURVATURE] = ring * y[H]
    out[BENDING] = ring * 0.5 * y[H] * y[H]
    # The work of the prestress sums to zero; leaving it out avoids a huge cancellation.
    stored = energy - material[REST_ENERGY] - material[REST_TENSION] * excess
    out[SKELETON] = ring * stored / area_ratio
    out[DILATION] = ring * dilation / area_ratio
    out[STRETCH_M] = stretch_m
    out[STRETCH_P] = r / r0
    out[T_P] = y[T_M] + difference
    # The skeleton's chemical potential: the cost of feeding in more of it across this circle.
    out[POTENTIAL] = (stored - y[T_M] * area_ratio) / material[GAMMA]
    return excess


def integrate(segments: Any, law: Any, material: Any, paths: Any, work: Any) -> None:
    """Fill `paths` (segment, point, column) by the classical Runge–Kutta rule.

    A segment runs for its SPAN of the independent variable or, if that is zero, until ln r has
    grown by its REACH. `work` is scratch space of two rows of COLUMNS.
    """
    steps = paths.shape[1] - 1
    y, slope = work[0], work[1]
    for i in range(segments.shape[0]):
        segment, path = segments[i], paths[i]
        for j in range(INTEGRATED):
            y[j] = path[0, j] = segment[j] if j < STATES else 0.0
        excess = 0.0
        for evaluation in range(4 * steps + 1):
            point, stage = evaluation >> 2, evaluation & 3
            excess = _slopes(y, segment, law, material, excess, slope)
            if stage == 0:
                for j in range(INTEGRATED, COLUMNS):
                    path[point, j] = slope[j]
                if point == steps:
                    break
            weight = (1.0 if stage == 0 or stage == 3 else 2.0) / (6.0 * steps)
            ahead = (1.0 if stage == 2 else 0.5) / steps
            for j in range(INTEGRATED):
                total = path[point if stage == 0 else point + 1, j] + weight * slope[j]
                path[point + 1, j] = total
                y[j] = total if stage == 3 else path[point, j] + ahead * slope[j]
