"""A fit to many cells: start it, or go on with it."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from energy.errors import InputError
from mcsim.fitting.calibration import CONFIDENCE
from mcsim.fitting.fit import require_model
from mcsim.fitting.population.fit import MOST_TRIALS, PopulationFit, fit_sightings, model_for
from mcsim.fitting.population.sightings import Optics, Sighting
from mcsim.fitting.population.trials import Model, SharedTrial, completed
from mcsim.measuring.measurement import Measurement, measure
from runs.console.notes import warn, warnings_given
from runs.console.progress import Update, progress
from runs.console.signals import StopRequest
from runs.files.atomic import write_atomically
from runs.files.json import to_json
from runs.files.tables import Row, write_csv
from runs.folder import layout
from runs.folder.lock import locked
from runs.folder.overwriting import clear
from runs.folder.reading import LoadedShape
from runs.imaging import fit_folder, sample_folder
from runs.imaging.cells import Reader
from runs.imaging.fitting import Summary, require_room_for_fit
from runs.imaging.journal import Journal
from runs.imaging.outputs import table_of
from runs.imaging.sample_folder import SampleRequest
from runs.imaging.survey import Survey
from runs.imaging.workers import Call, Workers
from runs.pictures.automatic import drawing
from runs.running.single import announce_compiling, raise_if_signalled
from runs.version import program_version


class _TimeIsUp(Exception):
    """The work stops here; all that is finished has been stored."""


def start_sample(
    request: SampleRequest,
    earlier: Path | None,
    folder: Path,
    overwrite: bool,
    workers: Workers,
    stop: StopRequest,
) -> Summary | None:
    """Fit in a new folder, and give the summary; None if the time ran out first."""
    require_room_for_fit(folder, overwrite)
    request.cell.require_code()
    require_model(request.cell, request.reference)
    request, trials = sample_folder.take_over(earlier, request) if earlier else (request, [])
    survey = _survey(request)  # a mistake in the only file leaves the folder as it is
    with locked(folder):
        clear(folder)
        fit_folder.clear_fit(folder)
        for trial in trials:
            sample_folder.write_trial(folder, trial)
        sample_folder.write_request(folder, request)
        return _carry_out(folder, request, survey, workers, stop)


def resume_sample(
    folder: Path, changes: dict[str, Any], workers: Workers, stop: StopRequest
) -> Summary | None:
    """Go on after the last cell or trial. A finished fit only gets its picture, if it lacks it."""
    request = sample_folder.read_request(folder, changes.get("cell", {}))
    with locked(folder):
        try:
            return _shown(folder, json.loads((folder / layout.SUMMARY).read_bytes()))
        except (FileNotFoundError, ValueError):
            request.cell.require_code()
        return _carry_out(folder, request, None, workers, stop)


def _carry_out(
    folder: Path, request: SampleRequest, survey: Survey | None, workers: Workers, stop: StopRequest
) -> Summary | None:
    try:
        with workers, stop.listening():
            if not (folder / fit_folder.CELLS).exists():
                _measure(folder.resolve(), request, survey, workers, stop)
            stored = sample_folder.read_json(folder / fit_folder.CELLS)
            sightings = [Sighting(**one) for one in stored["sightings"] if one]
            model = model_for(sightings, request.cell, request.reference)
            sample_folder.write_request(folder, replace(request, reference=model.reference))
            earlier = [sample_folder.read_trial(folder, k) for k in range(request.earlier)]
            with progress() as update:
                most = request.earlier + MOST_TRIALS
                carry_out = partial(_trials, folder, model, workers, stop, update, most)
                taken = [trial for trial in earlier if trial]
                smooth = request.options.smooth
                fit = fit_sightings(sightings, model, request.seed, taken, carry_out, smooth)
    except _TimeIsUp:
        raise_if_signalled(stop, folder)
        return None
    summary = _summary(request, fit, stored)
    write_csv(folder / layout.RESULTS, *table_of(list(map(_with_ends, summary["cells"]))))
    if fit.trials:
        write_csv(folder / fit_folder.TRIALS, sample_folder.trial_rows(fit.trials))
    write_atomically(folder / layout.SUMMARY, (text := to_json(summary)) + "\n")
    return _shown(folder, json.loads(text))


def _survey(request: SampleRequest) -> Survey:
    def measured(shape: LoadedShape) -> tuple[Measurement, list[str]]:
        return measure(replace(shape, reference=None), request.cell), []

    wanted = frozenset(["sighting"])
    reader = Reader(options=request.options, view=request.view, measure=measured, wanted=wanted)
    return Survey(request.sources, reader)


def _measure(
    folder: Path, request: SampleRequest, survey: Survey | None, workers: Workers, stop: StopRequest
) -> None:
    """Store the cells. From then on the fit needs their files no more."""
    if not request.directory.is_dir():
        raise InputError(f"The fit began in {request.directory}, which is gone; start it again.")
    journal, rows, sightings = Journal(folder / fit_folder.SURVEY_JOURNAL, "fit"), [], []
    with contextlib.chdir(request.directory):
        survey = survey or _survey(request)
        warnings = warnings_given()
        for cell in survey.cells(workers, journal):
            rows.append({key: value for key, value in cell.row.items() if key not in _UNFITTED})
            sightings.append(cell.sighting)
            if stop:
                raise _TimeIsUp
    stored = {"cells": json.loads(to_json({"": rows}))[""], "sightings": sightings}
    write_atomically(folder / fit_folder.CELLS, json.dumps(stored | {"warnings": warnings}))
    journal.remove()


# These would be for the cell of the flags, whose Δa₀ is not the fitted one.
_UNFITTED = "cell", "energy_kappa", "c0_eff_per_um", "pressure_pa", "tension_un_per_m"


def _trials(
    folder: Path,
    model: Model,
    workers: Workers,
    stop: StopRequest,
    update: Update,
    most: int,
    planned: list[SharedTrial],
    optics: list[Optics],
) -> list[SharedTrial]:
    def calls() -> Iterator[Call[SharedTrial] | SharedTrial]:
        for trial in planned:
            trial = sample_folder.read_trial(folder, trial.number) or trial
            if not trial.lacks(optics):
                yield trial
            else:
                work = partial(completed, trial, model, optics, 1 if workers.count > 1 else None)
                yield Call(work, _raise)

    if planned and planned[0].number == 0 and planned[0].shape_class is None:
        announce_compiling(model.cell)
    done = []
    for trial in workers.results(calls()):
        sample_folder.write_trial(folder, trial)
        done.append(trial)
        update(min((trial.number + 1) / most, 1), f"trial {trial.number + 1} of at most {most}")
        if stop:
            raise _TimeIsUp
    return done


def _raise(error: Exception) -> NoReturn:
    raise error


def _summary(request: SampleRequest, fit: PopulationFit, stored: dict[str, Any]) -> Summary:
    results, cells = iter(fit.cells), []
    for row, sighting in zip(stored["cells"], stored["sightings"], strict=True):
        da0, interval, reason = next(results) if sighting else (None, (None, None), None)
        name = {key: row[key] for key in ("source", "body")}
        cells.append(name | {"da0": da0, "da0_interval": interval, "reason": reason} | row)
    reference, spread = fit.model.reference, fit.distribution
    own = ("da0", "area", "volume", "pattern")
    return {
        "format_version": fit_folder.SAMPLE_FORMAT,
        "program": program_version(),
        "population": spread and spread.summary(),
        "confidence": CONFIDENCE,
        "reference": reference if isinstance(reference, str) else layout.REFERENCE,
        "cell": {key: value for key, value in fit.model.cell.as_dict().items() if key not in own},
        "seed": request.seed,
        "trials": len(fit.trials),
        "earlier_trials": request.earlier,
        "cells": cells,
        "warnings": [*stored["warnings"], *fit.warnings],
    }


def _with_ends(cell: Row) -> Row:
    row: Row = {}
    for key, value in cell.items():
        row |= (
            {"da0_low": value[0], "da0_high": value[1]} if key == "da0_interval" else {key: value}
        )
    return row


def _shown(folder: Path, summary: Summary) -> Summary:
    for message in summary["warnings"]:
        if message not in warnings_given():
            warn(message)
    fitted = any(cell["da0"] is not None for cell in summary["cells"])
    if fitted and not (folder / fit_folder.POPULATION).exists():
        with drawing(folder / fit_folder.POPULATION) as path:
            from viz.plots import save_figure
            from viz.plots.population import plot_population

            save_figure(plot_population(summary), path)
    return summary
