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

_CLEAR = 255  # the palette entry for the transparent background


def write_gif(frames: Iterator[np.ndarray], path: Path, fps: float, transparent: bool) -> None:
    """A GIF that loops. The format counts time in hundredths of a second."""

    def indexed(pixels: np.ndarray) -> Image.Image:
        colours = Image.fromarray(pixels[..., :3])
        image = colours.quantize(_CLEAR, Image.Quantize.MEDIANCUT)
        if transparent:
            image.paste(_CLEAR, mask=Image.fromarray(pixels[..., 3] < 128))
            image.info["transparency"] = _CLEAR
        return image

    images = map(indexed, frames)
    next(images).save(
        path,
        "GIF",
        save_all=True,
        append_images=images,
        duration=10 * max(round(100 / fps), 2),
        loop=0,
        disposal=2 if transparent else 1,
    )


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
