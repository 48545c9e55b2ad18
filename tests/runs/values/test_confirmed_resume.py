import warnings

import pytest

import runs


@pytest.mark.parametrize("da0", ["14.3%", "180%"])
def test_a_run_with_a_confirmed_value_resumes_along_its_ramp(da0, tmp_path):
    cell = {"da0": da0, "kappa_bar": 0, "volume": 140}
    stages = [{"kind": "ramp", "parameter": "da0", "to": "200%", "steps": 2, "sweeps": 5}]
    config = {"cell": cell, "vertices": 42, "stage": stages, "picture": False}
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "da0 is")
        assert not runs.run(config, out=tmp_path, max_time=0).finished
        assert runs.resume(tmp_path).cell.da0 == 2
