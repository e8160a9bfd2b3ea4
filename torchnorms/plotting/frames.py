"""One step's roles as pixels or as text. A cell whose role is NaN has none yet."""

import math
from collections.abc import Sequence

import numpy as np

from torchnorms.base.errors import escaped
from torchnorms.model.topology import Topology, Torus
from torchnorms.plotting.figures import roles_figure


def roles_image(held: np.ndarray, roles: Sequence[str], world: Topology, title: str) -> np.ndarray:
    """`[height, width, 3]` bytes. The sides are multiples of 16, as video encoders want."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure = roles_figure(held, roles, world)
    figure.set(dpi=100, size_inches=(6.4, 4.8))
    figure.suptitle(title)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def roles_text(held: np.ndarray, roles: Sequence[str], world: Topology, title: str) -> str:
    """A letter for each cell, row by row, and a key with each role's count."""
    letters = [name[:1].upper() for name in roles]
    if len(set(letters)) < len(letters) or not all(c.isascii() and c.isalpha() for c in letters):
        letters = [f"{number:X}" for number in range(len(letters))]
    cells = ["." if math.isnan(role) else letters[int(role)] for role in held]
    width = world.width if isinstance(world, Torus) else 20
    rows = [" ".join(cells[start : start + width]) for start in range(0, len(cells), width)]
    key = [
        f"{letter} {escaped(name, but='')}: {cells.count(letter)}"
        for letter, name in zip(letters, roles, strict=True)
    ]
    return "\n".join([title, *rows, ", ".join(key)])
