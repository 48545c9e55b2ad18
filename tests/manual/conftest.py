"""The manual's pages, read as a user would copy from them."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def blocks(root):
    """Gives the language, the text and the preceding prose of each fenced block of a page."""

    def read(page):
        text = (root / page).read_text("utf-8")
        found = re.findall(r"(.*?)^```(\w*)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)
        assert 2 * len(found) == text.count("```") > 0
        return [(language, code, prose) for prose, language, code in found]

    return read


@pytest.fixture(scope="session")
def inked():
    """Gives the share of a picture that is not white."""

    def share(path):
        with Image.open(path) as image:
            return np.mean(np.asarray(image.convert("L")) < 240)

    return share
