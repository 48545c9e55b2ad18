"""The slopes of an experiment's rows, against differences of whole reruns."""

import numpy as np
import pytest

import echinocyte as ec
from mcsim.experiments.model import Model

NAMES = "shear_modulus", "da0", "area"
PULL = ec.Tweezers(
    contact_diameter=3.5,
    data=[{"force_pn": f, "axial_diameter_um": 9, "extension_um": 7} for f in (10, 30)],
)
SWELL = ec.Osmotic(
    data=[{"osmolarity_mosm": m, "volume_um3": 99, "diameter_um": 7} for m in (270, 250)]
)
PRESS = ec.Plates(data=[{"gap_um": gap, "force_pn": 3, "diameter_um": 8} for gap in (2.5, 2.4)])


class Differences(ec.Calibrate, abstract=True):
    def run(self, run, base):
        model = Model(run, base, self.parameters, True)
        here, _ = yield from model.trial([0.0] * len(NAMES))
        for slope, way in zip(here["slopes"], np.eye(len(NAMES)), strict=False):
            up, _ = yield from model.trial((0.02 * way).tolist())
            down, _ = yield from model.trial((-0.02 * way).tolist())
            expected = np.subtract(up["model"], down["model"]) / 0.04
            assert slope == pytest.approx(expected, abs=0.03 * np.abs(expected).max())
            run.warn("compared")
        assert here["slopes"][2] == pytest.approx(
            0.2 * np.array(here["slopes"][3]), rel=0.01, abs=2e-3
        )
        return base


@pytest.mark.parametrize("experiment", [PULL, SWELL, PRESS], ids=lambda one: one.kind)
def test_the_slopes_are_those_of_reruns(experiment, monkeypatch):
    """At a row's usual tolerance, the reruns' differences are themselves off by 4%."""
    monkeypatch.setattr(ec.Tweezers, "tolerance", lambda *_: 0.002)
    stages = [experiment, Differences(parameters=NAMES)]
    setup = ec.Setup(preset="healthy", vertices=362, sweeps=300, mesh_free=False, stages=stages)
    assert "compared" in ec.simulate(setup).warnings
