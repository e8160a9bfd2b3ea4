"""A replay as an animated GIF."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import matplotlib
import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from torchnorms.explanation.report import rivalry, sentences
from torchnorms.explanation.report.scene import CURVE_COLOURS, FIELD_SHADES, scene_of
from torchnorms.plotting.style import NORM_COLOURS, ROLE_COLOURS

if TYPE_CHECKING:
    from torchnorms.explanation.explanation import Explanation

MOST_FRAMES = 53
FRAME_MILLISECONDS, LAST_MILLISECONDS = 160, 2500
FINE = 3  # drawn this many times larger and then shrunk, which smooths the edges
WORLD, GAP, TOP, LINE = 220, 20, 40, 22  # pixels
CURVE_WIDTH = 290
SHADES, SHADE_WIDTH = 11, 6
INK, SOFT, FAINT = CURVE_COLOURS[0], "#5D6570", "#E4E0D7"


def gif(explanation: "Explanation") -> bytes:
    film = _FrameDrawer(explanation)
    count = len(explanation.replay.steps)
    numbers = np.linspace(0, count - 1, min(count, MOST_FRAMES)).round().astype(int)
    frames = [film.frame(number) for number in numbers]
    palette = film.palette()
    first, *others = (f.quantize(palette=palette, dither=Image.Dither.NONE) for f in frames)
    durations = [FRAME_MILLISECONDS] * len(others) + [LAST_MILLISECONDS]
    made = io.BytesIO()
    first.save(made, "GIF", save_all=True, append_images=others, duration=durations, loop=0)
    return made.getvalue()


class _Key(NamedTuple):
    """An entry of the legend: a dot, or a scale of several colours, between two texts."""

    before: str
    colours: list[Any]
    after: str


class _Panel(NamedTuple):
    title: str
    side: int
    by_norm: bool = False  # whether whole cells take their norm's colour


class _Pen:
    """Draws in the finished picture's pixels."""

    def __init__(self, image: Image.Image, font: ImageFont.FreeTypeFont) -> None:
        self._draw, self._font = ImageDraw.Draw(image), font

    def text(self, x: float, y: float, text: str, colour: str = SOFT, anchor: str = "lm") -> None:
        self._draw.text((FINE * x, FINE * y), text, colour, self._font, anchor)

    def line(self, points: Any, colour: str, width: float = 1) -> None:
        path = (FINE * np.ravel(points)).tolist()
        self._draw.line(path, colour, round(FINE * width), joint="curve")

    def spot(self, x: float, y: float, radius: float, colour: Any, square: bool = False) -> None:
        box = [round(FINE * edge) for edge in (x - radius, y - radius, x + radius, y + radius)]
        (self._draw.rectangle if square else self._draw.ellipse)(box, colour)


class _FrameDrawer:
    """The worlds side by side, then the payoff curve, with a legend beneath.

    With rivals, the first world is drawn a second time, coloured by norm.
    """

    def __init__(self, explanation: "Explanation") -> None:
        self.replay, self.scene = explanation.replay, scene_of(explanation)
        self.sides, game = sentences.sides(explanation), explanation.result.config.game
        norms = rivalry.names(explanation)
        self.colours = ROLE_COLOURS[: len(game.roles)] + NORM_COLOURS[: len(norms)]
        self.panels = [_Panel(title, side) for side, title in enumerate(self.sides)]
        if norms:
            self.panels.insert(1, _Panel("Who holds which norm", 0, by_norm=True))
        path = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
        self.font = ImageFont.truetype(path, 13 * FINE)
        self.shades = [tuple(s) for s in np.linspace(*FIELD_SHADES, SHADES).astype(int).tolist()]
        self.centres = [
            WORLD * self.scene.centres + [GAP + side * (WORLD + GAP), TOP]
            for side in range(len(self.panels))
        ]
        labels = max(self.font.getlength(f"{tick:g}") for tick in self.scene.payoff.ticks) / FINE
        self.left = GAP + len(self.panels) * (WORLD + GAP) + 16 + round(labels)
        self.bottom = TOP + WORLD - 2 * LINE + 4
        self.along = self.left + np.linspace(0, CURVE_WIDTH, len(self.replay.steps))

        keys = [_Key("", [ROLE_COLOURS[n]], role) for n, role in enumerate(game.roles)]
        if (name := self.scene.shaded) is not None:
            low, high = self.scene.layers[name]
            keys.append(_Key(f"{name}: {low:.3g}", self.shades, f"{high:.3g}"))
        keys += [_Key("", [NORM_COLOURS[n]] * 2, name) for n, name in enumerate(norms)]
        if not self.replay.enforcers.all():
            keys.append(_Key("", [FAINT], "white centre: non-enforcer"))
        self.background = self._background(keys)

    def palette(self) -> Image.Image:
        """Few colours, and the same in all frames, keep the file small and its shades true."""
        roles = np.array([ImageColor.getrgb(colour) for colour in self.colours])
        edges = [(roles + self.shades[shade]) // 2 for shade in (0, SHADES // 2, -1)]
        inks = [np.linspace(ImageColor.getrgb(ink), 255, 6) for ink in (*CURVE_COLOURS, SOFT)]
        image = Image.new("P", (1, 1))
        image.putpalette(np.vstack([roles, self.shades, *edges, *inks]).astype(np.uint8).tobytes())
        return image

    def _height(self, payoff: float) -> float:
        return TOP + (self.bottom - TOP) * self.scene.payoff.down(payoff) / 100

    def _background(self, keys: list[_Key]) -> Image.Image:
        width, x, y, positions = self.left + CURVE_WIDTH + GAP + 6, GAP, TOP + WORLD + LINE, []
        for key in keys:
            lead = round(self.font.getlength(key.before) / FINE) + 6 * bool(key.before)
            swatch = max(12, SHADE_WIDTH * len(key.colours))
            length = lead + swatch + 6 + round(self.font.getlength(key.after) / FINE)
            if x > GAP and x + length > width - GAP:
                x, y = GAP, y + LINE
            positions.append((x, x + lead, x + lead + swatch, y))
            x += length + GAP
        image = Image.new("RGB", (FINE * width, FINE * (y + LINE)), "white")
        pen = _Pen(image, self.font)
        for (x, left, right, y), key in zip(positions, keys, strict=True):
            pen.text(x, y, key.before)
            if len(key.colours) == 1:
                pen.spot(left + 6, y, 6, key.colours[0])
            else:
                for number, colour in enumerate(key.colours):
                    pen.line([left + SHADE_WIDTH * number, y, right, y], colour, 12)
            pen.text(right + 6, y, key.after)
        for place, panel in enumerate(self.panels):
            x = GAP + place * (WORLD + GAP)
            pen.line([x, TOP - 16, x + 16, TOP - 16], CURVE_COLOURS[panel.side], 3)
            pen.text(x + 22, TOP - 16, panel.title, INK)
            for link in [] if self.replay.columns else self.replay.links:
                pen.line(self.centres[place][link], "#D5D1C8", 0.7)
        pen.text(self.left, TOP - 16, "Payoff per agent", INK)
        for tick in self.scene.payoff.ticks:
            level = self._height(tick)
            pen.line([self.left, level, self.left + CURVE_WIDTH, level], FAINT)
            pen.text(self.left - 8, level, f"{tick:g}", anchor="rm")
        for step, share in self.scene.ticks:
            across = self.left + CURVE_WIDTH * share
            pen.line([across, self.bottom, across, self.bottom + 5], SOFT)
            pen.text(across, self.bottom + 15, f"{step:,}", anchor="mm")
        uneven = len(self.replay.steps) < self.replay.steps[-1]
        caption = "step (not linear: early steps get more room)" if uneven else "step"
        pen.text(self.left + CURVE_WIDTH / 2, self.bottom + 34, caption, anchor="mm")
        return image

    def frame(self, number: int) -> Image.Image:
        image = self.background.copy()
        pen = _Pen(image, self.font)
        for panel, centres in zip(self.panels, self.centres, strict=True):
            self._world(pen, panel, centres, number)
        for side in reversed(range(len(self.sides))):
            payoffs = self.replay.history["payoff"][side, : number + 1]
            points = [(x, self._height(p)) for x, p in zip(self.along, payoffs, strict=False)]
            pen.line([points[0], *points], CURVE_COLOURS[side], 2)
            pen.spot(*points[-1], 4, CURVE_COLOURS[side])
        step = f"step {self.replay.steps[number]:,}"
        pen.text(self.left + CURVE_WIDTH, TOP - 16, step, anchor="rm")
        return image.reduce(FINE)

    def _world(self, pen: _Pen, panel: _Panel, centres: np.ndarray, number: int) -> None:
        pitch, is_grid = WORLD * self.scene.pitch, bool(self.replay.columns)
        frame = {name: history[panel.side, number] for name, history in self.replay.history.items()}
        filled = np.zeros(len(centres))
        if (name := self.scene.shaded) is not None:
            low, high = self.scene.layers[name]
            filled = np.nan_to_num((frame[self.replay.layers[name]] - low) / (high - low))
        shades = (filled.clip(0, 1) * (SHADES - 1)).round().astype(int)
        for cell, (x, y) in enumerate(centres):
            if panel.by_norm:
                pen.spot(x, y, pitch / 2, NORM_COLOURS[frame["held"][cell]], square=is_grid)
            else:
                pen.spot(x, y, pitch / 2, self.shades[shades[cell]], square=is_grid)
                pen.spot(x, y, 0.35 * pitch, ROLE_COLOURS[frame["roles"][cell]])
            if not self.replay.enforcers[cell]:
                pen.spot(x, y, 0.14 * pitch, "white")
