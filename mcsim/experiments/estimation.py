"""Least squares for a cell's parameters, where each value of the model is a whole simulation."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.errors import ComputationError, InputError
from energy.surface.topology import Floats
from mcsim.experiments.data import Datum
from mcsim.experiments.experiment import Experiment
from mcsim.experiments.mismatches import Mismatch, means_by, mismatches, offset_message
from mcsim.experiments.search import FURTHEST, Place, Search, Wanted
from mcsim.experiments.undulations import QuasiSphere
from mcsim.experiments.unknowns import Unknowns
from mcsim.measuring.agreement import rms

_STEP, _NOISY_STEP = 0.1, 0.4  # of the finite differences, in the units of `Unknowns`
_RUNAWAY = 5.0  # a fit that comes this far, and would go on, is ended
_BETTER = 4.0  # an explanation of the data wins if it leaves this many times less of their squares
_GUESS = 0.03  # the relative error that weighs data without error bars
_DETERMINED = 0.5  # the largest error in those units
_UNSEEN = 0.01  # the share of a parameter's direction that the data may be blind to
_MISSED = 0.5  # the RMS misfit, over the errors, from which its cause is sought
_MOST_SURVEYS = 3
_STEEP = 3.0  # a datum's slope over the usual, among the data and among the trials
_FLAT = 0.04  # of the foretold rise of χ²; an error is widened at most fivefold
_NUDGE = 1e-6  # in those units, to carry the errors over to the parameters' own
SIZES = "area", "volume"


class Problem:
    """The fit of some parameters, from the values that they have in a cell.

    A trial has `x`, the parameters in the optimiser's units, and `model`, a value for each datum.
    Its `slopes` are those of the model by each parameter, and then by the logarithms of the
    `SIZES`. Where it has none, they come from differences of further trials. The first trials may
    be `coarse`. Those only compare the data with the first cell, and say where to begin.
    """

    def __init__(
        self,
        names: Sequence[str],
        cell: Cell,
        experiments: Sequence[Experiment],
        vesicle: QuasiSphere | None = None,
    ) -> None:
        self._names, self._unknowns = names, Unknowns(names, cell, vesicle)
        self.cell_at = self._unknowns.cell_at
        self.points = [experiment.points() for experiment in experiments]
        groups, sizes, self._data = [], [], list[Datum]()
        for number, (experiment, points) in enumerate(zip(experiments, self.points, strict=True)):
            columns = {point.column for point in points}
            usual = {name: rms([p.value for p in points if p.column == name]) for name in columns}
            for point in points:
                size = abs(point.value) if experiment.proportional else usual[point.column]
                groups.append(f"{number} {point.column}")
                sizes.append((size or usual[point.column] or 1.0, experiment.noise))
            self._data += points
        if len(self._data) < len(names):
            raise InputError(
                f"{len(names)} parameters cannot be fitted to {len(self._data)} measured values; "
                "give data, or fit fewer."
            )
        self._groups, (size, noise) = np.array(groups), np.array(sizes).T
        self._values, self._noise = np.array([p.value for p in self._data]), size * noise
        bars = np.array([(p.low, p.high) for p in self._data], float) @ [-0.5, 0.5]
        self._barred, self._step = np.isfinite(bars), _NOISY_STEP if noise.max() > 0.01 else _STEP
        self._errors = np.where(self._barred, bars, np.hypot(_GUESS * size, self._noise))
        # Data at one row share the model's noise there, so their number does not average it away.
        places = [f"{group} {point.row}" for group, point in zip(groups, self._data, strict=True)]
        _, self._places, counts = np.unique(places, return_inverse=True, return_counts=True)
        self._shared = (counts[self._places] - 1) * (self._noise / self._errors) ** 2

    def next_trial(self, trials: Sequence[Mapping[str, Any]]) -> tuple[list[float], Any]:
        """The `x` to run next, and with it the outcome if that is the last."""
        given, own = [0.0] * len(self._names), [one for one in trials if not one.get("coarse")]
        if not own:
            return trials[-1]["x"] if trials else given, None
        search = Search(own, self._values, self._errors, self._step)
        if (used := search.used).sum() < len(given):
            if all(any(one["x"]) for one in own):  # the rehearsal has led astray
                return given, None
            raise ComputationError(
                "Too few rows of the first trial converged; mend the cell, or the loads' unit."
            )
        first = np.array(trials[0]["model"], float)
        suspects = list(self._mismatches(first))

        def arrived(place: Place) -> bool:
            step, covariance, _ = self._spread(place.slopes, place.misfit, used)
            if _is_best(step, covariance) or _runs_away(place.x, step):
                return True
            return not place.x.any() and self._hopeless(suspects, first, place.slopes, step, used)

        try:
            x, left, slopes, _ = best = search.descend(search.start, arrived)
            if any(self._beats(suspect, first, left, used) for suspect in suspects):
                cause = "a wrong zero or unit explains the data better than a fit does"
                return self._unfitted(cause)
            best, wider = self._surveyed(search, best, arrived)
        except Wanted as wanted:
            return wanted.args[0], None
        x, left, slopes, _ = best
        if _runs_away(x, self._spread(slopes, left, used)[0]):
            return self._unfitted(
                "the fit ran far from the first values and found no end. Check the data's units "
                "and zero, or start nearer"
            )
        seen = [np.array(one["slopes"]).T[used, : len(x)] for one in trials if one.get("slopes")]
        usual = _tempered(slopes, np.reshape(seen, (-1, *slopes.shape)) / self._errors[used, None])
        more = self._spread(usual, left, used)[1] - self._spread(slopes, left, used)[1]
        outcome = self._outcome(best, wider + more * (np.trace(more) > 0), used)
        outcome["warnings"] += [f"Before the fit: {m.message}" for m in suspects if m.decades]
        outcome["warnings"] += self._offsets(slopes, left, used)
        if (exact := search.exact.get(tuple(x))) is not None:
            outcome["warnings"][:0] = self._beyond(x, exact[used], left, used)
        return x.tolist(), outcome

    def _surveyed(self, search: Search, best: Place, arrived: Any) -> tuple[Place, Any]:
        """The best place once both sides have been tried, and what to add to its covariance.

        A row that is just buckling has steep slopes, which hold only nearby. They make a shallow
        dip look like the minimum, and its errors too small.
        """
        for turn in itertools.count():
            covariance = self._spread(best.slopes, best.misfit, search.used)[1]
            sizes, ways = np.linalg.eigh(np.nan_to_num(covariance))
            loose = sizes[-1] > _STEP**2 and np.diag(covariance).max() < _DETERMINED**2
            if not (loose and tuple(best.x) in search.exact):
                return best, 0.0
            axis = math.sqrt(sizes[-1]) * ways[:, -1]
            rise, side = min((search.rise(best, k * axis, ways[:, :-1]), k) for k in (1, -1))
            if rise > 0 or turn == _MOST_SURVEYS:
                break
            other = search.descend(best.x + side * axis, arrived)
            if other.misfit @ other.misfit >= best.misfit @ best.misfit:
                break
            best = other
        return best, np.outer(axis, axis) * (1 / max(rise, _FLAT) - 1) * (rise < 1 / 2)

    def _mismatches(self, model: Floats) -> Iterator[Mismatch]:
        """Those of each experiment, with `mended` values for the data of all."""
        ends = np.cumsum([0, *map(len, self.points)])
        for points, low, high in zip(self.points, ends, ends[1:], strict=False):
            for found in mismatches(points, model[low:high].tolist()):
                yield found._replace(mended=np.r_[model[:low], found.mended, model[high:]])

    def _beats(self, suspect: Mismatch, first: Floats, left: Floats, used: Any) -> bool:
        """Whether a mismatch of the first trial leaves much less of its column than a fit does."""
        own = (suspect.mended != first) & np.isfinite(first) & used
        before, mended = (
            np.sum(((model - self._values) / self._errors)[own] ** 2)
            for model in (first, suspect.mended)
        )
        # A hundredth is allowed for the curvature that slopes do not show.
        return bool(np.sum(left[own[used]] ** 2) > _BETTER * mended + before / 100)

    def _hopeless(
        self, suspects: list[Mismatch], first: Floats, slopes: Floats, step: Floats, used: Any
    ) -> bool:
        """Whether the first slopes show that the parameters cannot make up for a mismatch."""
        left = ((first - self._values) / self._errors)[used] + slopes @ step
        for suspect in suspects:
            if suspect.decades:
                own = ((suspect.mended != first) & np.isfinite(first))[used]
                rates = np.abs(slopes[own]).sum(axis=1) * (
                    self._errors[used][own] / first[used][own]
                )
                if FURTHEST * np.abs(rates).max(initial=0) < abs(suspect.decades) * math.log(10):
                    return True
            elif self._beats(suspect, first, left, used):
                return True
        return False

    def _unfitted(self, cause: str) -> tuple[list[float], dict[str, Any]]:
        """The outcome of a fit that is given up. The run ends with the cell that it was given."""
        names, starts = (
            self._unknowns.reported,
            self._unknowns.values(self.cell_at(first := [0.0] * len(self._names))),
        )
        fitted = {
            name: {
                "value": start,
                "error": None,
                "determined": False,
                "correlations": {other: None for other in names if other != name},
            }
            for name, start in zip(names, starts, strict=True)
        }
        warning = f"Nothing was fitted, and the cell keeps its first values: {cause}."
        return first, {"fitted": fitted, "warnings": [warning]}

    def _offsets(self, slopes: Floats, misfit: Floats, used: Any) -> Iterator[str]:
        """The offsets that the fitted values have taken up in part, and are biased by."""
        places, groups, errors = self._places[used], self._groups[used], self._errors[used]
        target = means_by(places, misfit)
        for group in np.unique(groups):
            own = groups == group
            design = np.column_stack([means_by(places, c) for c in (*slopes.T, own / errors)])
            if len(np.unique(places[own])) < design.shape[1] + 3:  # too few loads to tell
                continue
            shifts = np.linalg.lstsq(design, target)[0]
            rows = means_by(places, own * 1.0) > 0
            before, after = (np.sum(each[rows] ** 2) for each in (target, target - design @ shifts))
            large = abs(shifts[-1]) > _GUESS * rms(self._values[used][own])
            if large and before > _BETTER**2 * after:
                point = self._data[int(np.argmax(self._groups == group))]
                yield f"{offset_message(point, -shifts[-1])} The fitted values are biased by it."

    def _beyond(self, x: Any, slopes: Floats, misfit: Floats, used: Any) -> list[str]:
        """Word of data that only another area or volume would explain."""
        places, weighed = self._places[used], slopes / self._errors[used, None]
        target = means_by(places, misfit)
        design = np.column_stack([means_by(places, column) for column in weighed.T])
        if len(target) < len(x) + 4 or rms(target) < _MISSED or not np.isfinite(design).all():
            return []
        cell, free = self.cell_at(x), [name for name in SIZES if name not in self._names]
        for names in (*([name] for name in free), free):
            own = design[:, [*range(len(x)), *(len(x) + SIZES.index(name) for name in names)]]
            steps = np.linalg.lstsq(own, -target)[0]
            if names and _BETTER * np.sum((target + own @ steps) ** 2) < target @ target:
                cures = [
                    f"a {'larger' if step > 0 else 'smaller'} {name}"
                    for name, step in zip(names, steps[len(x) :], strict=True)
                ]
                return [
                    f"The data lie beyond what an area of {cell.area:.4g} µm² and a volume of "
                    f"{cell.volume:.4g} µm³ allow, whatever the {' and '.join(self._names)}; "
                    f"{' and '.join(cures)} would explain them. The fit is biased by that, so give "
                    "your cells' own sizes, or fit them too."
                ]
        return []

    def _spread(self, slopes: Floats, misfit: Floats, used: Any) -> tuple[Floats, Floats, Floats]:
        """The step to the best fit, its covariance, and the projection onto what is unseen.

        A direction is unseen if a step along it changes the model by less than the model's noise.
        """
        in_noise = slopes * (self._step * self._errors / self._noise)[used, None]
        _, sizes, ways = np.linalg.svd(in_noise / math.sqrt(len(misfit)), full_matrices=False)
        seen = ways[sizes > 1].T
        inverse = seen @ np.linalg.pinv(slopes @ seen)
        spare, barred = len(misfit) - seen.shape[1], self._barred[used]
        squares = misfit**2 * (len(misfit) / spare if spare else math.nan)
        variances = np.full(
            len(misfit), np.fmax(squares[barred].mean(), 1) if barred.any() else 1.0
        )
        for group in np.unique(self._groups[used][~barred]):
            own = ~barred & (self._groups[used] == group)
            variances[own] = squares[own].mean() + np.mean(
                (self._noise / self._errors)[used][own] ** 2
            )
        variances += self._shared[used]
        unseen = ways[sizes <= 1].T @ ways[sizes <= 1]
        return -inverse @ misfit, (inverse * variances) @ inverse.T, unseen

    def _outcome(self, best: Place, wider: Any, used: Any) -> dict[str, Any]:
        x, misfit, slopes, spent = best
        step, covariance, unseen = self._spread(slopes, misfit, used)
        covariance = covariance + wider
        errors = np.where(np.diag(unseen) < _UNSEEN, np.sqrt(np.diag(covariance)), np.nan)
        names, fitted, warnings = self._unknowns.reported, {}, []
        values, *nudged = (
            np.array(self._unknowns.values(self.cell_at([*(x + _NUDGE * way)])))
            for way in np.eye(len(x) + 1, len(x), -1)
        )
        rates = (np.array(nudged) - values).T / _NUDGE
        covariance = np.where(np.isfinite(covariance), covariance, 0.0)
        sizes = np.sqrt(np.diag(covariance := rates @ covariance @ rates.T))
        sizes[np.isnan(errors[[*names.values()]])] = np.nan
        for row, (name, k) in enumerate(names.items()):
            determined = bool(errors[k] < _DETERMINED and abs(x[k]) < FURTHEST - self._step)
            with np.errstate(invalid="ignore", divide="ignore"):
                ties = covariance[row] / (sizes[row] * sizes)
            fitted[name] = {
                "value": float(values[row]),
                "error": _number(sizes[row]),
                "determined": determined,
                "correlations": {o: _number(ties[j]) for j, o in enumerate(names) if j != row},
            }
            if not determined:
                warnings.append(_undetermined(name, unseen[k], k, self._names, errors[k]))
        if (np.abs(step) > np.fmax(errors, 0.01))[errors < _DETERMINED].any():
            warnings.append(
                "The fit stopped more than its error short of the best values, as it does where "
                "the shape jumps between minima; fit again from these values, or from others."
            )
        elif spent:
            warnings.append("The fit was still moving at its last step; fit again from its values.")
        barred, spare = self._barred[used], len(misfit) - len(x)
        if barred.all() and spare > 0 and (chi := misfit @ misfit / spare) > 1 + 4 / spare**0.5:
            warnings.append(
                f"The model misses the data by more than their error bars (χ² is {chi:.3g} for "
                "each degree of freedom). The errors are widened for that, but trust them less."
            )
        if not used.all():
            warnings.append(f"The fit leaves out {np.sum(~used)} values whose rows gave no shape.")
        return {"fitted": fitted, "warnings": warnings}


def _tempered(slopes: Floats, seen: Floats) -> Floats:
    """The slopes, with milder ones of other trials for the data that are steep only here.

    Those belong to rows that are just buckling, and would make the errors far too small.
    """
    if len(seen) < 2:
        return slopes
    ranks = np.argsort(np.linalg.norm(seen, axis=2), axis=0)  # a row with no shape comes last
    mild = seen[ranks[len(seen) // 4], np.arange(len(slopes))]
    here, elsewhere = np.linalg.norm([slopes, mild], axis=2)
    ratios = np.nan_to_num(here / (elsewhere + 1e-9 * here.max() + 1e-300), nan=1.0)
    steep = (ratios > _STEEP * np.median(ratios)) & (here > _STEEP * np.median(here))
    return np.where(steep[:, None], mild, slopes)


def _is_best(step: Floats, covariance: Floats) -> bool:
    distance = step @ np.linalg.pinv(np.nan_to_num(covariance), hermitian=True) @ step
    return bool(np.abs(step).max() < 1e-3 or 0 < distance < 0.1**2)


def _runs_away(x: Floats, step: Floats) -> bool:
    return bool(((np.abs(x) > _RUNAWAY) & (np.abs(x + step) > FURTHEST)).any())


def _undetermined(name: str, unseen: Floats, k: int, names: Sequence[str], error: float) -> str:
    partners = [other for j, other in enumerate(names) if j != k and abs(unseen[j]) > 0.03]
    if unseen[k] >= _UNSEEN:
        cause = "it hardly changes what was measured"
        if partners:
            cause = f"a change of {' and '.join(partners)} makes up for it"
    elif math.isnan(error):
        cause = "with no error bars and no value to spare, its error is unknown"
    else:
        cause = "a value half as large again, or more, fits them about as well"
    return f"The data do not determine {name}: {cause}. Do not quote its fitted value."


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
