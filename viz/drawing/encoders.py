"""Frames of pixels as a GIF or an MP4 file."""

import contextlib
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import Image

from energy.errors import ComputationError

# A GIF's palette: colours, then greys, then the transparent background.
_COLOURS, _GREYS, _CLEAR = 223, 32, 255


def write_gif(frames: Iterator[np.ndarray], path: Path, fps: float, transparent: bool) -> None:
    """A GIF that loops. The format counts time in hundredths of a second."""

    images = (_indexed(pixels, transparent) for pixels in frames)
    next(images).save(
        path,
        "GIF",
        save_all=True,
        append_images=images,
        duration=10 * max(round(100 / fps), 2),
        loop=0,
        disposal=2 if transparent else 1,
    )


def _indexed(pixels: np.ndarray, transparent: bool) -> Image.Image:
    """Greys have entries of their own, or the few pixels of the lettering would turn red."""
    rgb = pixels[..., :3]
    coloured = (rgb[..., 0] != rgb[..., 1]) | (rgb[..., 1] != rgb[..., 2])
    index = (_COLOURS + np.rint(rgb[..., 0] / 255 * (_GREYS - 1))).astype(np.uint8)
    palette = np.zeros((256, 3), np.uint8)
    palette[_COLOURS:_CLEAR] = np.linspace(0, 255, _GREYS).round()[:, None]
    if coloured.any():
        reduced = Image.fromarray(rgb[coloured][None]).quantize(_COLOURS)
        index[coloured] = np.asarray(reduced)[0]
        found = np.reshape(reduced.getpalette() or [], (-1, 3))[:_COLOURS]
        palette[: len(found)] = found
    if transparent:
        index[pixels[..., 3] < 128] = _CLEAR
    image = Image.fromarray(index)
    image.putpalette(palette.tobytes())
    if transparent:
        image.info["transparency"] = _CLEAR
    return image


def write_mp4(frames: Iterator[np.ndarray], path: Path, fps: float) -> None:
    """H.264 that slides and browsers play; it needs even sides, so an odd one gains a pixel."""
    import imageio_ffmpeg

    try:
        ffmpeg = imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError:
        raise ComputationError("No ffmpeg was found; install it, or ask for a .gif.") from None
    first = next(frames)
    command = [
        *(ffmpeg, "-y", "-loglevel", "error", "-f", "rawvideo", "-pix_fmt", "rgba"),
        *("-s", f"{first.shape[1]}x{first.shape[0]}", "-r", f"{fps:g}", "-i", "pipe:"),
        *("-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white,scale=out_color_matrix=bt709"),
        *("-c:v", "libx264", "-crf", "18", "-pix_fmt", "yuv420p", "-colorspace", "bt709"),
        *("-movflags", "+faststart", "-f", "mp4", f"file:{path.absolute()}"),
    ]
    # imageio-ffmpeg's own writer does not look at ffmpeg's exit status.
    with tempfile.TemporaryFile() as log:
        with (
            contextlib.suppress(BrokenPipeError),
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log) as child,
        ):
            assert child.stdin is not None
            for pixels in chain([first], frames):
                child.stdin.write(pixels.tobytes())
        if child.wait() != 0:
            log.seek(0)
            cause = (log.read().decode(errors="replace").strip().splitlines() or ["it stopped"])[-1]
            raise ComputationError(f"ffmpeg could not write the movie: {cause}")
