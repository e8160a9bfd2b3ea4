"""A replay as an animated GIF."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import matplotlib
import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from torchnorms.explanation.report import sentences
from torchnorms.explanation.report.scene import CURVE_COLOURS, FIELD_SHADES, scene_of
from torchnorms.plotting.style import ROLE_COLOURS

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
    """The worlds side by side, then the payoff curve, with a legend beneath."""

    def __init__(self, explanation: "Explanation") -> None:
        self.replay, self.scene = explanation.replay, scene_of(explanation.replay)
        self.sides, game = sentences.sides(explanation), explanation.result.config.game
        self.colours = ROLE_COLOURS[: len(game.roles)]
        path = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
        self.font = ImageFont.truetype(path, 13 * FINE)
        self.shades = [tuple(s) for s in np.linspace(*FIELD_SHADES, SHADES).astype(int).tolist()]
        self.centres = [
            WORLD * self.scene.centres + [GAP + side * (WORLD + GAP), TOP]
            for side in range(len(self.sides))
        ]
        labels = max(self.font.getlength(f"{tick:g}") for tick in self.scene.payoff.ticks) / FINE
        self.left = GAP + len(self.sides) * (WORLD + GAP) + 16 + round(labels)
        self.bottom = TOP + WORLD - 2 * LINE + 4
        self.along = self.left + np.linspace(0, CURVE_WIDTH, len(self.replay.steps))

        keys = [
            _Key("", [colour], role) for role, colour in zip(game.roles, self.colours, strict=True)
        ]
        if self.scene.field:
            low, high = self.scene.field
            keys.append(_Key(f"{game.field_name}: {low:.3g}", self.shades, f"{high:.3g}"))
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
        for side, title in enumerate(self.sides):
            x = GAP + side * (WORLD + GAP)
            pen.line([x, TOP - 16, x + 16, TOP - 16], CURVE_COLOURS[side], 3)
            pen.text(x + 22, TOP - 16, title, INK)
            for link in [] if self.replay.columns else self.replay.links:
                pen.line(self.centres[side][link], "#D5D1C8", 0.7)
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
        for side in reversed(range(len(self.sides))):
            self._world(pen, side, number)
            payoffs = self.replay.history["payoff"][side, : number + 1]
            points = [(x, self._height(p)) for x, p in zip(self.along, payoffs, strict=False)]
            pen.line([points[0], *points], CURVE_COLOURS[side], 2)
            pen.spot(*points[-1], 4, CURVE_COLOURS[side])
        step = f"step {self.replay.steps[number]:,}"
        pen.text(self.left + CURVE_WIDTH, TOP - 16, step, anchor="rm")
        return image.reduce(FINE)

    def _world(self, pen: _Pen, side: int, number: int) -> None:
        pitch, history = WORLD * self.scene.pitch, self.replay.history
        low, high = self.scene.field or (0, np.inf)
        filled = np.nan_to_num((history["cell_field"][side, number] - low) / (high - low))
        shades = (filled.clip(0, 1) * (SHADES - 1)).round().astype(int)
        for cell, (x, y) in enumerate(self.centres[side]):
            pen.spot(x, y, pitch / 2, self.shades[shades[cell]], square=bool(self.replay.columns))
            pen.spot(x, y, 0.35 * pitch, ROLE_COLOURS[history["roles"][side, number, cell]])
            if not self.replay.enforcers[cell]:
                pen.spot(x, y, 0.14 * pitch, "white")
