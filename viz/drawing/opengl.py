"""Whether OpenGL works here. VTK kills a process in which it does not, so a child tries first."""

import subprocess
import sys
from functools import cache

REMEDY = "install Mesa's off-screen library (Debian and Ubuntu: apt install libosmesa6)"

_PROBE = """
import sys
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow, vtkWindowToImageFilter
window, renderer, grab = vtkRenderWindow(), vtkRenderer(), vtkWindowToImageFilter()
renderer.SetBackground(1, 0, 0)
window.SetOffScreenRendering(True)
window.SetSize(8, 8)
window.AddRenderer(renderer)
window.Render()
grab.SetInput(window)
grab.ReadFrontBufferOff()
grab.Update()
if grab.GetOutput().GetPointData().GetScalars().GetTuple3(0) == (255, 0, 0):
    print("drawn by", window.GetClassName())
"""


@cache
def _window_class() -> str | None:
    """The kind of window in which VTK drew a test picture; None if it could not."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    drawn = [line for line in child.stdout.splitlines() if line.startswith("drawn by ")]
    return drawn[0].split()[-1] if drawn and child.returncode == 0 else None


def opengl_works() -> bool:
    """Whether VTK can draw off the screen."""
    return _window_class() is not None


def screen_works() -> bool:
    """Whether VTK can open a window that someone can see."""
    return _window_class() not in (None, "vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")
