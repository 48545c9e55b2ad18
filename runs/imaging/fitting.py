"""One fit in this process: start it, or go on with it."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from mcsim import Stack, measure
from mcsim.fitting.calibration import CONFIDENCE
from mcsim.fitting.fit import Fit, Fitting
from mcsim.fitting.overlay import distances
from runs.config.layers import Layer
from runs.console.notes import note, warn, warnings_given
from runs.console.progress import progress
from runs.console.signals import StopRequest
from runs.files.atomic import write_atomically
from runs.files.json import to_json
from runs.folder import layout
from runs.folder.lock import locked
from runs.folder.overwriting import clear, require_idle, require_room
from runs.imaging import fit_folder
from runs.imaging.fit_folder import FitRequest
from runs.meshes.reading import read_mesh
from runs.meshes.writing import write_mesh
from runs.pictures.automatic import drawing
from runs.running.single import announce_compiling, raise_if_signalled
from runs.sources import run_of
from runs.values.cells import inherited, layered_cell
from runs.values.terms import default_skeleton
from runs.version import program_version

Summary = dict[str, Any]

_STRESSES = {"tension": "un_per_m", "shear_stress": "un_per_m", "skeleton_pressure": "pa"}
_PERCENTILES = {"low": 1, "median": 50, "high": 99}


def model_of(source: Path, asked: Layer) -> Layer:
    """A run's cell, as the layer under what was asked of a fit to its shape."""
    if not (run := run_of(source)):
        return {}
    if "preset" in asked:
        note(f"The fit takes the preset's cell, and not that of {source}.")
        return {}
    changes = asked.get("cell", {})
    changes = default_skeleton(changes.get("terms", ())) | changes
    law = {"skeleton": changes["skeleton"]} if "skeleton" in changes else {}
    note(f"The fit takes the moduli, law and reference of {source}, unless flags give others.")
    return {"cell": inherited(run.cell, changes) | law | {"vesicle_diameter": 0.0}}


def require_room_for_fit(folder: Path, overwrite: bool) -> None:
    require_idle(folder)
    if fit_folder.is_fit(folder) and not overwrite:
        raise InputError(f"{folder} holds a fit; resume it, choose another --out, or --overwrite.")
    require_room(folder, overwrite)


def start_fit(
    request: FitRequest,
    stack: Stack | None,
    folder: Path,
    overwrite: bool,
    threads: int | None,
    stop: StopRequest,
) -> Summary | None:
    """Fit in a new folder, and give the summary; None if the time ran out first."""
    require_room_for_fit(folder, overwrite)
    request.cell.require_code()
    fitting = Fitting(request.observed, request.cell, request.reference, request.seed, (), threads)
    with locked(folder):
        clear(folder)
        fit_folder.clear_fit(folder)
        fit_folder.write_request(folder, request)
        if stack is not None:
            with drawing(folder / fit_folder.SLICES) as path:
                from viz import save_slices

                save_slices(stack, [request.observed], path)
        return _carry_out(fitting, request, folder, stop)


def resume_fit(folder: Path, changes: Layer, stop: StopRequest) -> Summary | None:
    """Go on after the last whole trial. A finished fit only gets the pictures that it lacks."""
    request = fit_folder.read_request(folder, changes.get("cell", {}))
    with locked(folder):
        try:
            return _draw(folder, request, json.loads((folder / layout.SUMMARY).read_bytes()))
        except (FileNotFoundError, ValueError):
            request.cell.require_code()
        done, threads = fit_folder.read_trials(folder), changes.get("threads")
        fitting = Fitting(
            request.observed, request.cell, request.reference, request.seed, done, threads
        )
        return _carry_out(fitting, request, folder, stop)


def _carry_out(
    fitting: Fitting, request: FitRequest, folder: Path, stop: StopRequest
) -> Summary | None:
    if not fitting.result().reason:
        announce_compiling(request.cell)
    stored, ended = len(fitting.trials), False
    with progress() as update, stop.listening():
        for fraction, label in fitting.steps():
            update(fraction, label)
            if len(fitting.trials) > stored:
                fit_folder.write_trials(folder, fitting.trials)
                stored = len(fitting.trials)
            if stop:
                break
        else:
            ended = True
    if fitting.trials:
        fit_folder.write_trials(folder, fitting.trials)
    if not ended:
        raise_if_signalled(stop, folder)
        return None
    summary = to_json(_results(folder, request, fitting))
    write_atomically(folder / layout.SUMMARY, summary + "\n")
    return _draw(folder, request, json.loads(summary))


def _results(folder: Path, request: FitRequest, fitting: Fitting) -> Summary:
    """Write the fitted shape, and give the summary."""
    fit, seen = fitting.result(), fitting.seen
    summary = {
        "format_version": fit_folder.FORMAT,
        "program": program_version(),
        "source": request.source,
        "da0": fit.da0,
        "da0_interval": fit.interval,
        "confidence": CONFIDENCE,
        "reason": fit.reason,
        "distance_um": fit.distance,
        "reference": fit.reference if isinstance(fit.reference, str) else layout.REFERENCE,
        "seed": request.seed,
        "observed": seen.summary() | {"delta_a_error": fit.target and fit.target.error},
        "trials": [asdict(trial) for trial in fit.trials],
        "warnings": [
            *warnings_given(),
            *(seen.warnings if seen.observation else ()),
            *_warnings(fit),
        ],
    }
    if fit.shape is None:
        return summary
    model = measure(fit.shape)
    away = distances(fit.shape.surface, seen.surface)
    arrays = model.fields | {"distance": away, "reference": np.asarray(fit.shape.reference)}
    write_mesh(folder / fit_folder.FITTED, fit.shape.surface, arrays)
    stresses = {
        f"{name}_{unit}": {k: np.percentile(model.fields[name], q) for k, q in _PERCENTILES.items()}
        for name, unit in _STRESSES.items()
    }
    fitted = model.summary() | {"converged": fit.shape.converged, "stresses": stresses}
    return summary | {"fitted": fitted, "cell": fit.shape.cell.as_dict()}


def _warnings(fit: Fit) -> Iterator[str]:
    if fit.shape and not fit.shape.converged:
        yield f"The fitted shape did not converge ({fit.shape.reason}); do not quote its stresses."
    if fit.da0 is not None and (failed := sum(trial.delta_a is None for trial in fit.trials)):
        yield f"{failed} of the {len(fit.trials)} trials did not converge, and were left out."


def _draw(folder: Path, request: FitRequest, summary: Summary) -> Summary:
    for message in summary["warnings"]:
        if message not in warnings_given():
            warn(message)
    wanted = fit_folder.PICTURES if "fitted" in summary else fit_folder.PICTURES[-1:]
    hints = set()
    for name in wanted if summary["trials"] else ():
        if not (folder / name).exists():
            with drawing(folder / name) as path:
                hints.add(_picture(name, path, folder, request, summary))
    for hint in filter(None, hints):
        note(hint)
    return summary


def _picture(
    name: str, path: Path, folder: Path, request: FitRequest, summary: Summary
) -> str | None:
    from viz import Field, Specimen, Style, plots, save_still
    from viz.plots.trials import plot_trials
    from viz.slices import plot_sections, sections

    if name == "trials.png":
        plots.save_figure(plot_trials(summary), path)
        return None
    observed = request.observed.surface
    surface, reference, *_ = read_mesh(folder / fit_folder.FITTED)
    if name == "overlay.png":
        rows = {f"{summary['distance_um']:.2f} µm apart": sections([observed, surface])}
        plots.save_figure(plot_sections(rows, ("observed", "fitted")), path)
        return None
    values = {key: summary["cell"][key] for key in ("da0", "area", "volume")}
    fitted = Specimen(surface, layered_cell(request.cell, values), reference)
    away = Field(distances(surface, observed), "outside the observed surface", "µm")
    return save_still(fitted, path, Style(field=away if name == "distance.png" else "shear_stress"))
