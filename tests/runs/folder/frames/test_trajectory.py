import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import pyvista

from energy import InputError, sphere_mesh
from runs.folder.frames.journal import encode_frame
from runs.folder.frames.trajectory import Trajectory
from runs.folder.frames.vtkhdf import TrajectoryWriter


def append(folder, *record):
    with (folder / "frames.journal").open("ab") as file:
        file.write(encode_frame(*record))


def writer(folder):
    return TrajectoryWriter(folder / "frames.journal", folder / "trajectory.vtkhdf")


@pytest.fixture
def frames(tmp_path):
    """Frames whose triangles stay, are refined, and change at one size; written in two goes."""
    coarse, fine = sphere_mesh(42), sphere_mesh(162)
    meshes = [(coarse.positions, coarse.triangles)] * 2 + [(fine.positions, fine.triangles)] * 2
    meshes += [(fine.positions, fine.triangles[::-1]), (fine.positions, fine.triangles)]
    frames = [((k + 1) * positions, triangles) for k, (positions, triangles) in enumerate(meshes)]
    output = writer(tmp_path)
    for k, (positions, triangles) in enumerate(frames):
        append(tmp_path, 10 * k, f"Δa {k}", positions, None if k == 1 else triangles)
        if k in (2, 5):
            output.update()
    return frames


def test_pyvista_plays_the_frames_in_any_order(tmp_path, frames):
    reader = pyvista.get_reader(tmp_path / "trajectory.vtkhdf").reader
    reader.UpdateInformation()
    assert reader.GetNumberOfSteps() == len(frames)
    for k in (0, 1, 2, 3, 4, 5, 3, 0):
        reader.SetStep(k)
        reader.Update()
        mesh = pyvista.wrap(reader.GetOutput())
        assert reader.GetTimeValue() == 10 * k
        np.testing.assert_allclose(mesh.points, frames[k][0], atol=1e-5)
        np.testing.assert_array_equal(mesh.regular_faces, frames[k][1])


def test_a_reader_follows_a_run_to_its_end(tmp_path, frames):
    trajectory = Trajectory(tmp_path)
    record = encode_frame(60, "", frames[5][0], None)
    with (tmp_path / "frames.journal").open("ab", buffering=0) as file:
        file.write(record[:100])
        assert trajectory.refresh() == 6
        file.write(record[100:])
        assert trajectory.refresh() == 7
    assert trajectory[-1].step == 60
    (tmp_path / "frames.journal").unlink()
    for k, (positions, triangles) in enumerate(frames):
        frame = trajectory[k]
        assert (frame.step, frame.label) == (10 * k, f"Δa {k}")
        np.testing.assert_allclose(frame.surface.positions, positions, atol=1e-5)
        np.testing.assert_array_equal(frame.surface.triangles, triangles)


def test_a_broken_file_is_named_and_built_again(tmp_path, frames):
    path = tmp_path / "trajectory.vtkhdf"
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged"):
        Trajectory(path)
    writer(tmp_path).update()
    assert [frame.step for frame in Trajectory(path)] == [0, 10, 20, 30, 40, 50]


def test_memory_does_not_grow_with_the_frames(tmp_path):
    sphere, peaks = sphere_mesh(2562), []
    for _ in range(2):
        for k in range(200 if not peaks else 600):
            append(tmp_path, k, "", sphere.positions, None if k else sphere.triangles)
        tracemalloc.start()
        writer(tmp_path).update()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(Trajectory(tmp_path / "trajectory.vtkhdf")) == 800
    assert peaks[1] < 1.2 * peaks[0]


FILL_THE_DISK = """
import resource, sys
from pathlib import Path
from runs.folder.frames.vtkhdf import TrajectoryWriter
folder = Path(sys.argv[1])
writer = TrajectoryWriter(folder / "frames.journal", folder / "again.vtkhdf")
for limit in range(0, 10**6, 7001):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        writer.update()
        break
    except OSError:
        print("full")
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_disk_that_fills_at_any_point_is_an_error_and_no_crash(tmp_path, frames):
    process = subprocess.run([sys.executable, "-c", FILL_THE_DISK, tmp_path], capture_output=True)
    assert (process.returncode, process.stderr) == (0, b"")
    assert process.stdout.count(b"full") > 10
    assert len(list(Trajectory(tmp_path / "again.vtkhdf"))) == len(frames)
