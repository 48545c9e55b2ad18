"""Split triangles into bodies, and tell a cell from the specks and bubbles that come with it."""

import numpy as np

from energy.errors import InputError
from mcsim.remesh.mending.soup import HalfEdges, Soup, groups
from mcsim.remesh.mending.winding import encloses, wind_outward

# Shares of the largest body's area. A ball with a twentieth of a red cell's area holds under 2% of
# its volume, and a platelet is larger than that.
LARGEST_SPECK = 0.05
_ALL_SPECKS = 0.25
_DUST = 1e-3  # too small to matter, even if it belongs to the cell
_OPEN = 0.005  # of its edges; a body with a longer rim is a piece of a torn surface
_PROBES = 12


def bodies(soup: Soup) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's body, and each body's area. The largest is body 0, and so on down.

    Triangles hold together along edges that just two of them share. So a part that touches another
    in a vertex, or stands on one of its edges, is a body of its own. `soup.part(body == k)` is
    body k, and can be mended by itself.
    """
    one, other = HalfEdges.of(soup.triangles).pairs()
    body = groups(one // 3, other // 3, len(soup.triangles))
    areas = np.bincount(body, soup.areas())
    order = np.argsort(-areas, kind="stable")
    return np.argsort(order)[body], areas[order]


def keep_the_cell(soup: Soup) -> None:
    """Keep the largest body, if all the others are specks or bubbles."""
    body, areas = bodies(soup)
    if len(areas) == 1:
        return
    if not areas[0] > 0:
        raise InputError("No triangle has any area; export the mesh again.")
    cell, shares = soup.part(body == 0), areas / areas[0]
    wind_outward(cell)
    inside = _inside(cell, soup.part(body == 1)).mean() > 0.5
    at = soup.place(soup.triangles[np.argmax(body == 1), 0])
    if shares[1] > LARGEST_SPECK or shares[1:].sum() > _ALL_SPECKS:
        halves = HalfEdges.of(soup.triangles)
        crowded = (halves.sharing > 2) & (np.repeat(body, 3) == 1)
        if crowded.any():
            raise non_manifold(soup, halves, crowded)
        raise InputError(
            f"The mesh has {len(areas)} separate bodies; the second largest has "
            f"{_percent(shares[1])} of the largest one's area, and lies "
            f"{'inside it' if inside else 'outside it'} at {at}. Keep one of them."
        )
    for number in range(1, np.count_nonzero(shares > _DUST)):
        piece = soup.part(body == number)
        if 0 < _inside(cell, piece).mean() < 1:
            raise InputError(
                f"The mesh has {len(areas)} separate bodies, and the one at "
                f"{soup.place(piece.triangles[0, 0])} passes through the largest, so it may be "
                "part of the cell. Join the two, or remove it."
            )
    soup.notes.append(
        f"Specks and bubbles dropped: {len(areas) - 1}, with {_percent(shares[1:].sum())} of the "
        f"cell's area. The largest was {'a bubble inside' if inside else 'a speck outside'} the "
        f"cell, at {at}."
    )
    soup.triangles = soup.triangles[body == 0]


def split_cells(soup: Soup) -> list[Soup]:
    """Each large body that lies in no other, if there are several closed ones; otherwise none.

    A large body within a cell is a cavity, or the inner wall of a membrane stain's surface.
    """
    body, areas = bodies(soup)
    large = [soup.part(body == k) for k in np.flatnonzero(areas > LARGEST_SPECK * areas[0])]
    if len(large) < 2 or any(
        (HalfEdges.of(b.triangles).sharing == 1).mean() > _OPEN for b in large
    ):
        return []
    cells: list[tuple[Soup, np.ndarray, np.ndarray]] = []
    for piece in large:
        corners = piece.points[piece.triangles[:, 0]]
        low, high = corners.min(axis=0), corners.max(axis=0)
        around = (
            cell for cell, least, most in cells if (least <= low).all() and (high <= most).all()
        )
        if host := next((cell for cell in around if _inside(cell, piece).all()), None):
            host.notes.append("A large body inside the cell was dropped, and counts as its volume.")
            continue
        piece.notes += soup.notes
        if specks := len(areas) - len(large):
            piece.notes.append(f"Specks and bubbles dropped: {specks}.")
        wind_outward(piece)
        cells.append((piece, low, high))
    return [cell for cell, _, _ in cells]


def non_manifold(soup: Soup, halves: HalfEdges, crowded: np.ndarray) -> InputError:
    """The refusal of edges that have more than two triangles."""
    return InputError(
        f"The mesh is non-manifold: more than two triangles share {halves.named(soup, crowded)}; "
        "remove the extra ones."
    )


def _inside(cell: Soup, piece: Soup) -> np.ndarray:
    """For a few triangles spread over the piece, whether their centres are inside the cell."""
    centres = piece.points[piece.triangles].mean(axis=1)
    outermost = np.append(centres.argmin(axis=0), centres.argmax(axis=0))
    spread = np.linspace(0, len(centres) - 1, _PROBES - len(outermost)).astype(int)
    return encloses(cell, centres[np.union1d(outermost, spread)])


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
