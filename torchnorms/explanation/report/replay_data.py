"""A replay as plain data for replay.js, packed so that a large world fits in a page."""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np

from torchnorms.explanation.replay import Replay
from torchnorms.explanation.report.findings import settle_name
from torchnorms.explanation.report.scene import CURVE_COLOURS, FIELD_SHADES, FINE_PITCH, scene_of
from torchnorms.learners.values import Learning
from torchnorms.plotting.style import NORM_COLOURS, ROLE_COLOURS

SHADES = 30  # the fewest that rounding leaves a layer


def replay_data(replay: Replay, most_bytes: float = math.inf) -> dict[str, Any]:
    """With fewer frames, down to two, if its JSON would otherwise be too large."""
    data, frames = _data(replay), len(replay.steps)
    if frames > 2 and (share := most_bytes / len(json.dumps(data))) < 1:
        return replay_data(replay.thinned(max(2, int(0.93 * share * frames))), most_bytes)
    return data


def _data(replay: Replay) -> dict[str, Any]:
    setting, scene, history = replay.setting, scene_of(replay), dict(replay.history)
    topology: Any = setting.topology
    ranges = {replay.layers[name]: ends for name, ends in scene.layers.items()}
    decimals = {n: math.ceil(math.log10(SHADES / (b - a))) for n, (a, b) in ranges.items() if a < b}
    decimals["transfers"] = 5  # a hub's are added up by the hundred
    nodes = [] if replay.columns else [str(topology.nodes[cell])[:80] for cell in replay.cells]
    fixed = {"links": replay.links, "centres": scene.centres, "sizes": scene.sizes}
    fixed |= {"degrees": replay.degrees, "enforcers": replay.enforcers}
    shares = [period.sanctioning.punisher_share for period in setting.periods]
    return {
        "sides": replay.sides,
        "roles": replay.norm.roles,
        "colours": ROLE_COLOURS,
        "normNames": replay.norm_names,
        "normColours": NORM_COLOURS,
        "curveColours": CURVE_COLOURS,
        "fieldShades": FIELD_SHADES,
        "clauses": replay.clauses,
        "punisherShares": [shares[setting.phase(step - 1).period] for step in replay.steps],
        "settleName": settle_name(setting.game),
        "memoryName": "Values" if type(setting.learning).learn is Learning.learn else "Memory",
        "memory": list(replay.memory.items()),
        "moreMemory": replay.more_memory,
        "layers": list(replay.layers.items()),
        "ranges": ranges,
        "shaded": scene.shaded and replay.layers[scene.shaded],
        "steps": replay.steps,
        "stepTicks": scene.ticks,
        "shocks": scene.shocks,
        "payoffs": history.pop("payoff").tolist(),
        "payoffTicks": scene.payoff.ticks,
        "agents": topology.cells,
        "nodes": _deflated(json.dumps(nodes).encode()),
        "columns": replay.columns,
        "radius": replay.columns and topology.radius,
        "wraps": replay.columns and topology.wrap and [topology.width, topology.height],
        "pitch": scene.pitch,
        "height": scene.height,
        "fine": scene.pitch < FINE_PITCH,
        "wired": scene.wired,
        "fixed": {name: _packed(array, 2, 6) for name, array in fixed.items()},
        "history": {n: _packed(a, a[0, 0].size, decimals.get(n, 2)) for n, a in history.items()},
    }


def _packed(array: np.ndarray, stride: int, decimals: int) -> dict[str, Any]:
    """Rounded as the page shows it: to two digits, and to at least two decimals or so many.

    Each number is a place in a table of the distinct ones. What is sent is how that differs from
    the place `stride` earlier, the low bytes first, since most stay the same from frame to frame.
    """
    exact = np.unique(array.astype(np.float32, copy=False))
    places = np.clip(1 - np.floor(np.log10(np.maximum(abs(exact), 1e-6))), max(2, decimals), None)
    scale = 10 ** places.astype(float)
    table, numbers = np.unique(np.round(exact * scale) / scale + 0.0, return_inverse=True)
    kind = np.min_scalar_type(len(table)).newbyteorder("<")
    codes = numbers.astype(kind)[exact.searchsorted(array.astype(np.float32, copy=False).ravel())]
    codes[stride:] = codes[stride:] - codes[: len(codes) - stride]
    planes = codes.view(np.uint8).reshape(-1, kind.itemsize).T
    packed = {"table": table.astype("<f4").tobytes(), "changes": planes.tobytes()}
    return {n: _deflated(own) for n, own in packed.items()} | {
        "width": kind.itemsize,
        "stride": stride,
    }


def _deflated(content: bytes) -> str:
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # on such data, much faster and no larger
    return base64.b64encode(packer.compress(content) + packer.flush()).decode()
