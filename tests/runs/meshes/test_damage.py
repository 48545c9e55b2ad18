"""No damage gives a traceback, and no cut gives another shape."""

import random
import re

import numpy as np
import pytest

from energy import InputError
from energy.surface.geometry import volume

pytestmark = pytest.mark.filterwarnings("error")

ODD_WORDS = b"0 -1 1 3 1.5 nan inf 1e308 1e-320 4294967296 99999999999999999999 x \xff \n".split(
    b" "
)


def damaged(content, chance):
    at = chance.randrange(len(content))
    words = list(re.finditer(rb"[\w.+-]+", content))
    word, rows = chance.choice(words), content.split(b"\n")
    row = chance.randrange(len(rows))
    match chance.randrange(7):
        case 0:
            return content[:at] + chance.randbytes(1) + content[at + 1 :]
        case 1:
            return content[:at] + content[at + chance.randint(1, 30) :]
        case 2:
            return content[:at] + chance.choice([b"\0", b"\xff"]) * 8 + content[at + 8 :]
        case 3:
            return content[: word.start()] + chance.choice(ODD_WORDS) + content[word.end() :]
        case 4:
            return content[: word.start()] + chance.choice(words)[0] + content[word.end() :]
        case 5:
            return b"\n".join(rows[:row] + rows[row + 1 :])
    return b"\n".join([*rows[:row], chance.choice(rows), *rows[row:]])


@pytest.mark.parametrize("rounds", [120, pytest.param(1200, marks=pytest.mark.validate)])
def test_fuzzed_files_give_a_closed_surface_or_a_short_message(all_samples, read, rounds):
    refused = 0
    for name, content in all_samples.items():
        chance = random.Random(name)
        for _ in range(rounds):
            broken = damaged(content, chance)
            if chance.random() < 0.3:
                broken = damaged(broken, chance)
            try:
                assert volume(read(name, broken).surface) > 0
            except InputError as error:
                assert str(error).isprintable() and len(str(error)) < 600
                refused += 1
    assert refused > rounds * len(all_samples) / 2


def test_a_truncated_file_is_refused_unless_the_shape_is_whole(all_samples, read):
    for name, content in all_samples.items():
        whole = read(name, content)
        for size in {*range(1, len(content), 23), *range(len(content) - 40, len(content))}:
            try:
                mesh = read(name, content[:size])
            except InputError:
                continue
            np.testing.assert_array_equal(mesh.surface.positions, whole.surface.positions, name)
            np.testing.assert_array_equal(mesh.surface.triangles, whole.surface.triangles, name)
            assert mesh.reference is None or np.array_equal(mesh.reference, whole.reference)


def test_a_changed_byte_never_changes_the_numbers_of_a_written_vtp(all_samples, read, cell):
    content = all_samples["written.vtp"]
    for at in range(0, len(content), 3):
        try:
            mesh = read("a.vtp", content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])
        except InputError:
            continue
        np.testing.assert_array_equal(mesh.surface.positions, cell.positions)
        assert mesh.reference is None or np.array_equal(mesh.reference, 2 * cell.positions)
