"""The window, on a virtual screen, worked by a real mouse and keyboard."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import ImageGrab

from energy import ComputationError
from viz import show_window
from viz.drawing import opengl

# Balls whose radii are the lines of a file, which may grow; 0 stands for a disc.
SCRIPT = """
import pathlib, sys
import energy, viz
unit, cells = energy.sphere_mesh(162), []
def refresh():
    for radius in map(float, pathlib.Path(sys.argv[1]).read_text().split()[len(cells):]):
        cells.append(unit.moved(unit.positions * (radius or [3, 3, 1])))
refresh()
viz.show_window(cells, viz.Style(size=(800, 600), view="z"), refresh=refresh, title="cells")
"""


@pytest.fixture(scope="module")
def display():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("no virtual screen for the window (Debian: apt install xvfb xdotool)")
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-nolisten",
        "tcp",
        "-noreset",
        "-screen",
        "0",
        "800x600x24",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            name = f":{int(server.stdout.readline())}"
            probe = "from viz.drawing.opengl import *; raise SystemExit(not screen_works())"
            if subprocess.call([sys.executable, "-c", probe], env=os.environ | {"DISPLAY": name}):
                pytest.skip("no OpenGL on a screen (Debian: apt install libgl1 libgl1-mesa-dri)")
            yield name
        finally:
            server.terminate()


class Window:
    def __init__(self, display, radii, picture):
        self.display, self.picture = display, picture
        self.environment = os.environ | {"DISPLAY": display}
        self.process = subprocess.Popen(
            [sys.executable, "-c", SCRIPT, radii],
            env=self.environment,
            stderr=subprocess.PIPE,
            text=True,
        )

    def do(self, words):
        subprocess.run(["xdotool", *words.split()], env=self.environment, check=True)

    def shows(self, condition):
        """The screen, once it meets the condition."""
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            assert self.process.poll() is None, self.process.stderr.read()
            seen = self.picture(ImageGrab.grab(xdisplay=self.display))
            if condition(seen):
                return seen
            time.sleep(0.2)
        pytest.fail("The window never showed what was expected.")

    def shows_width(self, microns, bar=2):
        """Wait for a cell of this width, measured by the window's own scale bar."""

        def measured(seen):
            stroke = seen.ink[600 - 77].sum()
            return stroke and abs(bar * seen.red.any(axis=0).sum() / stroke - microns) < 0.12

        return self.shows(measured)


@pytest.fixture
def window(display, tmp_path, picture):
    (tmp_path / "radii").write_text("1 2 3 ")
    opened = Window(display, tmp_path / "radii", picture)
    with opened.process:
        try:
            opened.shows_width(6)
            opened.do("mousemove 400 300")
            yield opened
        finally:
            opened.process.kill()


def test_the_window_steps_follows_turns_colours_and_quits(window, tmp_path):
    window.do("key Left")
    window.shows_width(4)
    window.do("mousemove 34 567 click 1")  # the start of the slider
    window.shows_width(2)
    window.do("mousemove 400 300 key End")
    window.shows_width(6)
    with (tmp_path / "radii").open("a") as radii:
        radii.write("2.5 ")
    window.shows_width(5)
    with (tmp_path / "radii").open("a") as radii:
        radii.write("0 ")
    window.shows_width(6)
    window.do("mousedown 1 mousemove 580 300 mousemove 760 300 mouseup 1")  # a quarter of a turn
    window.shows_width(2)
    window.do("mousemove 400 300 click --repeat 2 4")  # zoom: the bar now stands for 1 µm
    window.shows_width(2, bar=1)
    window.do("mousemove 26 482 click 1")  # the second button: mean curvature
    window.shows(lambda seen: (np.ptp(seen.rgb[150:400, 700:], axis=2) > 60).sum() > 2000)
    window.do("mousemove 400 300 key q")
    assert window.process.wait(60) == 0
    assert window.process.stderr.read() == ""


def test_ctrl_c_closes_the_window(window):
    window.process.send_signal(signal.SIGINT)
    window.process.wait(60)
    assert "KeyboardInterrupt" in window.process.stderr.read()


@pytest.mark.parametrize("found", [None, "vtkEGLRenderWindow"])
def test_without_a_screen_it_says_what_to_install(ball, monkeypatch, found):
    monkeypatch.setattr(opengl, "_window_class", lambda: found)
    with pytest.raises(ComputationError, match="apt install libgl1"):
        show_window(ball)
