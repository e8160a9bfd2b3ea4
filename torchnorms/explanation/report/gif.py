"""A replay as an animated GIF: the worlds side by side, and then the payoff's curve."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array
from PIL import Image

from torchnorms.explanation.replay import Replay
from torchnorms.explanation.report.scene import CURVE_COLOURS, FIELD_SHADES, Scene, scene_of
from torchnorms.plotting import style
from torchnorms.plotting.style import NORM_COLOURS, ROLE_COLOURS

MOST_FRAMES = 53
FRAME_MILLISECONDS, LAST_MILLISECONDS = 160, 2500
_SHADES = LinearSegmentedColormap.from_list("field", np.divide(FIELD_SHADES, 255), 11)
_SQUARE = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j]) / 2
_DISC = np.exp(2j * np.pi * np.arange(20) / 20) / 2

Painter = Callable[[int], Any]  # brings a panel to a frame


def gif(replay: Replay) -> bytes:
    figure, painters = film(replay)
    canvas, count, frames = FigureCanvasAgg(figure), len(replay.steps), []
    palette = _palette([*ROLE_COLOURS, *NORM_COLOURS, *CURVE_COLOURS, "black"])
    for frame in np.linspace(0, count - 1, min(count, MOST_FRAMES)).round().astype(int):
        for paint in painters:
            paint(frame)
        canvas.draw()
        figure.set_layout_engine(None)  # the first frame's serves all
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(picture.quantize(palette=palette, dither=Image.Dither.NONE))
    made, times = io.BytesIO(), [FRAME_MILLISECONDS] * (len(frames) - 1) + [LAST_MILLISECONDS]
    frames[0].save(made, "GIF", save_all=True, append_images=frames[1:], duration=times, loop=0)
    return made.getvalue()


def _palette(colours: list[str]) -> Image.Image:
    """The same few colours in all frames keep the file small. Paler ones smooth the edges."""
    pure, image = to_rgba_array(colours), Image.new("P", (1, 1))
    every = np.vstack([*np.linspace(pure, 1, 4), _SHADES(np.arange(_SHADES.N))])
    image.putpalette((255 * every[:, :3]).round().astype(np.uint8).tobytes())
    return image


def film(replay: Replay) -> tuple[Any, list[Painter]]:
    """With rivals, the first world is drawn a second time, coloured by norm."""
    scene, worlds = scene_of(replay), [(s, name, "roles") for s, name in enumerate(replay.sides)]
    worlds[1:1] = [(0, "Who holds which norm", "held")] * bool(replay.norm_names)
    widths = [2.2] * len(worlds) + [3.2]
    figure, panels = style.new_figure(
        sum(widths) + 0.4, 3.1, ncols=len(widths), width_ratios=widths
    )
    painters = [_world(a, replay, scene, *w) for a, w in zip(panels, worlds, strict=False)]
    keys = style.legend_keys(replay.norm.roles) + style.legend_keys(replay.norm_names, NORM_COLOURS)
    if scene.shaded:
        ends = [f"{scene.shaded} {end:.3g}" for end in scene.layers[scene.shaded]]
        keys += style.legend_keys(ends, [_SHADES(0.0), _SHADES(1.0)])
    if not replay.enforcers.all():
        keys += style.legend_keys(["white centre: non-enforcer"], ["white"])
    inches = [0.4 + 0.07 * len(key.get_label()) for key in keys]
    columns = len(keys) if sum(inches) < sum(widths) else max(1, int(sum(widths) / max(inches)))
    figure.set_figheight(2.9 + 0.2 * -(-len(keys) // columns))
    look = {"ncols": columns, "handlelength": 0.8, "columnspacing": 1.2}
    figure.legend(handles=keys, loc="outside lower left", frameon=False, fontsize=9, **look)
    return figure, [*painters, _curve(panels[-1], replay, scene)]


def _world(axes: Any, replay: Replay, scene: Scene, side: int, title: str, kind: str) -> Painter:
    def spots(shape: np.ndarray, which: Any = slice(None), **look: Any) -> Any:
        outlines = np.multiply.outer(scene.sizes[which], shape.view(float).reshape(-1, 2))
        corners = scene.centres[which, None] + scene.pitch * outlines
        return axes.add_collection(PolyCollection(corners, aa=len(shape) > 4, lw=0, **look))

    if scene.wired:
        lines = LineCollection(scene.centres[replay.links], color="#D5D1C8", lw=0.5, zorder=0)
        axes.add_collection(lines)
    ground = spots(_SQUARE if replay.columns else _DISC)
    layer = scene.shaded if kind == "roles" else None
    agents = spots(0.7 * _DISC) if layer else ground
    spots(0.28 * _DISC, ~replay.enforcers, color="white")
    axes.set(xlim=(0, 1), ylim=(scene.height, 0), aspect=1, anchor="N")
    axes.set_title(title, size=10, loc="left")
    axes.set_axis_off()
    colours = to_rgba_array(ROLE_COLOURS if kind == "roles" else NORM_COLOURS)

    def paint(frame: int) -> None:
        if layer:
            (low, high), amounts = scene.layers[layer], replay.history[replay.layers[layer]]
            ground.set_facecolor(_SHADES((amounts[side, frame] - low) / (high - low)))
        agents.set_facecolor(colours[replay.history[kind][side, frame].astype(int)])

    return paint


def _curve(axes: Any, replay: Replay, scene: Scene) -> Painter:
    along, uneven = np.linspace(0, 1, len(replay.steps)), len(replay.steps) < replay.steps[-1]
    lines = axes.plot(np.empty((0, len(replay.sides))), "o-", ms=4, markevery=[-1])
    for side, line in enumerate(lines):
        line.set(color=CURVE_COLOURS[side], label=replay.sides[side].lower(), zorder=3 - side)
    for at in scene.shocks:
        axes.axvline(at, color="grey", ls=":", lw=1)
    axes.set_xticks([at for _, at in scene.ticks], [f"{step:,}" for step, _ in scene.ticks])
    axes.set(xlim=(-0.02, 1.02), ylim=(scene.payoff.low, scene.payoff.high))
    axes.set_xlabel("step (not linear: early steps get more room)" if uneven else "step", size=9)
    axes.tick_params(labelsize=9)
    axes.legend(frameon=False, fontsize=8, loc="lower right")

    def paint(frame: int) -> None:
        axes.set_title(f"Payoff per agent at step {replay.steps[frame]:,}", size=10, loc="left")
        for line, payoffs in zip(lines, replay.history["payoff"], strict=True):
            line.set_data(along[: frame + 1], payoffs[: frame + 1])

    return paint
