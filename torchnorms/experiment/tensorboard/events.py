"""A TensorBoard event file, written in the calling thread so that a full disk is an error there."""

import io
import os
import re
import time
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import DataClass, Summary
from tensorboard.plugins.hparams.api_pb2 import STATUS_SUCCESS
from tensorboard.plugins.hparams.metadata import (
    SESSION_END_INFO_TAG,
    SESSION_START_INFO_TAG,
    create_summary_metadata,
)
from tensorboard.plugins.hparams.plugin_data_pb2 import HParamsPluginData
from tensorboard.summary.writer.record_writer import RecordWriter

from torchnorms.experiment.tensorboard.tags import description
from torchnorms.files.storage import writing
from torchnorms.plotting.style import Figure

PREFIX = "events.out.tfevents."
# A card has about 320 by 216 pixels. It shrinks a larger picture by dropping rows and columns,
# which can turn a + into a −.
CARD_INCHES, CARD_DPI = (4.0, 2.7), 80
_DATA_CLASSES = {
    "scalars": DataClass.DATA_CLASS_SCALAR,
    "text": DataClass.DATA_CLASS_TENSOR,
    "images": DataClass.DATA_CLASS_BLOB_SEQUENCE,
}


def event_files(folder: Path) -> list[Path]:
    return [folder / name for name in sorted(os.listdir(folder)) if name.startswith(PREFIX)]


class EventFile:
    """What earlier files of the folder hold from `purge_step` on is dropped by their readers."""

    def __init__(self, folder: Path, purge_step: int) -> None:
        # Files are read in the order of their names, whatever the clocks of the machines said.
        stamps = [re.match(r"\d*", path.name[len(PREFIX) :]) for path in event_files(folder)]
        stamp = max([int(time.time()), *(int(s[0]) + 1 for s in stamps if s and s[0])])
        self._path = folder / f"{PREFIX}{stamp}.torchnorms"
        self._pending = io.BytesIO()
        self._described: set[str] = set()
        self._add(0, file_version="brain.Event:2")
        self._add(purge_step, session_log=SessionLog(status=SessionLog.START))

    def _add(self, step: int, **content: Any) -> None:
        event = Event(wall_time=time.time(), step=step, **content)
        RecordWriter(self._pending).write(event.SerializeToString())

    def _describe(self, value: Summary.Value, tag: str, plugin: str) -> Summary.Value:
        """Readers take a tag's first metadata, and the fast one only if it has a data class."""
        if tag not in self._described:
            self._described.add(tag)
            value.metadata.summary_description = description(tag)
            value.metadata.plugin_data.plugin_name = plugin
            value.metadata.data_class = _DATA_CLASSES[plugin]
        return value

    def scalars(self, step: int, values: dict[str, float]) -> None:
        items = [
            self._describe(Summary.Value(tag=tag, simple_value=value), tag, "scalars")
            for tag, value in values.items()
        ]
        self._add(step, summary=Summary(value=items))

    def text(self, step: int, tag: str, text: str) -> None:
        """Indented, which makes it a block of code to Markdown, whatever it holds."""
        block = "\n".join(f"    {line}" for line in text.splitlines())
        tensor: Any = {"dtype": "DT_STRING", "string_val": [block.encode()]}
        tensor["tensor_shape"] = {"dim": [{"size": 1}]}
        value = self._describe(Summary.Value(tag=f"{tag}/text_summary", tensor=tensor), tag, "text")
        self._add(step, summary=Summary(value=[value]))

    def figure(self, step: int, tag: str, figure: Figure, least_inches: float = 0) -> None:
        """Laid out anew for a card, or as much wider as it needs."""
        picture, scale = io.BytesIO(), max(1, least_inches / CARD_INCHES[0])
        figure.set_size_inches(scale * CARD_INCHES[0], scale * CARD_INCHES[1])
        figure.set_layout_engine("compressed")  # keeps the legend of a square grid inside
        figure.savefig(picture, format="png", dpi=CARD_DPI)
        width, height = (int(side) for side in figure.get_size_inches() * CARD_DPI)
        image = Summary.Image(
            height=height, width=width, colorspace=4, encoded_image_string=picture.getvalue()
        )
        value = self._describe(Summary.Value(tag=tag, image=image), tag, "images")
        self._add(step, summary=Summary(value=[value]))

    def hyperparameters(self, step: int, keys: dict[str, Any], metrics: dict[str, float]) -> None:
        # TensorBoard would take every run's columns from one run's `Experiment`. With none, it
        # gathers them from all runs.
        start, end = HParamsPluginData(), HParamsPluginData()
        for key, value in keys.items():
            kind = "string_value" if isinstance(value, str) else "number_value"
            setattr(start.session_start_info.hparams[key], kind, value)
        end.session_end_info.status = STATUS_SUCCESS
        for tag, data in (SESSION_START_INFO_TAG, start), (SESSION_END_INFO_TAG, end):
            value = Summary.Value(tag=tag, metadata=create_summary_metadata(data))
            self._add(step, summary=Summary(value=[value]))
        self.scalars(step, metrics)

    def flush(self) -> None:
        records, self._pending = self._pending.getvalue(), io.BytesIO()
        with writing(self._path), self._path.open("ab") as file:
            file.write(records)
