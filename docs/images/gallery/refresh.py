"""Run the gallery's scripts, and store small copies of their pictures beside this file.

Name some scripts, as in `refresh.py tweezers pipette`, to run only those.

To add one, write examples/gallery/NAME.py in at most 35 lines, so that it saves out/NAME.png, and
start its docstring with a title. Link it in docs/gallery.md, and give it a `test_NAME` in
tests/manual/test_gallery.py that checks something physical about its result.
"""

import contextlib
import runpy
import sys
import tempfile
from pathlib import Path

from PIL import Image

PICTURES = Path(__file__).resolve().parent
SCRIPTS = PICTURES.parents[2] / "examples" / "gallery"

for name in sys.argv[1:] or sorted(script.stem for script in SCRIPTS.glob("*.py")):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(SCRIPTS / f"{name}.py"), run_name="__main__")
        picture = Image.open(f"out/{name}.png").convert("RGB")
    picture.thumbnail((780, 440))
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(PICTURES / f"{name}.png", optimize=True)
