"""Every figure that the tables allow, as PNG and PDF, with its data as CSV."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import matplotlib

from torchnorms.paper.figures import comparison, drawing, norms, sensitivity
from torchnorms.paper.figures.drawing import FigureWithData
from torchnorms.paper.sizes import GAMES
from torchnorms.paper.table import Rows, Tables

# Type 42, since journals refuse Type 3 fonts.
_STYLE: Any = {"font.size": 9, "axes.titlesize": 9, "pdf.fonttype": 42}
_STYLE |= {"figure.autolayout": False, "figure.constrained_layout.use": False}  # read by `files`
DOTS_PER_INCH = 200

# By name: the table that a figure needs, and how it is drawn.
_ONCE: dict[str, tuple[str, Callable[[Tables], FigureWithData]]] = {
    "comparison": ("lifetimes", comparison.payoffs),
    "complexity": ("complexity", norms.complexity),
    "learning_rate_moved": ("transfer_curves", sensitivity.transfer),
    "learning_rate_evolved": ("rates", sensitivity.rates),
    "mutation": ("mutation", sensitivity.mutation),
    "seeds": ("seeds", sensitivity.seeds),
}
_BY_GAME = {
    "curves": ("curves", comparison.curves),
    "grids": ("grids", comparison.grids),
    "gallery": ("complexity", norms.gallery),
}


def possible(tables: Tables) -> dict[str, Callable[[], FigureWithData]]:
    found: dict[str, Callable[[], FigureWithData]] = {
        name: partial(draw, tables) for name, (table, draw) in _ONCE.items() if tables.get(table)
    }
    return found | {
        f"{name}_{game}": partial(draw, tables, game)
        for name, (table, draw) in _BY_GAME.items()
        for game in GAMES
        if drawing.environments(tables.get(table, Rows()), game)
    }


def files(name: str, draw: Callable[[], FigureWithData]) -> Iterator[tuple[str, bytes]]:
    """One figure's files, by name."""
    with matplotlib.rc_context(_STYLE):
        figure, data = draw()
        pictures = {"png": io.BytesIO(), "pdf": io.BytesIO()}
        figure.savefig(pictures["png"], format="png", dpi=DOTS_PER_INCH)
        figure.set_layout_engine(None)  # keeps the layout; "none" would draw twice all the same
        figure.savefig(pictures["pdf"], format="pdf", metadata={"CreationDate": None})
    for kind, picture in pictures.items():
        yield f"{name}.{kind}", picture.getvalue()
    yield f"{name}.csv", data.to_csv().encode()
