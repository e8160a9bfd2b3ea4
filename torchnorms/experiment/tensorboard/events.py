"""A TensorBoard event file, written in the calling thread so that a full disk is an error there."""

import io
import re
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from torchnorms.files.storage import writing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PREFIX = "events.out.tfevents."


def event_files(folder: Path) -> list[Path]:
    return sorted(folder.glob(PREFIX + "*"))


class EventFile:
    """What earlier files of the folder hold from `purge_step` on is dropped by their readers."""

    def __init__(self, folder: Path, purge_step: int) -> None:
        # Files are read in the order of their names, whatever the clocks of the machines said.
        stamps = [re.match(r"\d*", path.name[len(PREFIX) :]) for path in event_files(folder)]
        stamp = max([int(time.time()), *(int(s[0]) + 1 for s in stamps if s and s[0])])
        self._path = folder / f"{PREFIX}{stamp}.torchnorms"
        self._pending = io.BytesIO()
        self._add(0, file_version="brain.Event:2")
        self._add(purge_step, session_log=SessionLog(status=SessionLog.START))

    def _add(self, step: int, **content: Any) -> None:
        event = Event(wall_time=time.time(), step=step, **content)
        RecordWriter(self._pending).write(event.SerializeToString())

    def scalars(self, step: int, values: dict[str, float]) -> None:
        items = [Summary.Value(tag=tag, simple_value=value) for tag, value in values.items()]
        self._add(step, summary=Summary(value=items))

    def text(self, step: int, tag: str, text: str) -> None:
        """Indented, which makes it a block of code to Markdown, whatever it holds."""
        from torch.utils.tensorboard import summary

        block = "\n".join(f"    {line}" for line in text.splitlines())
        self._add(step, summary=summary.text(tag, block))

    def figure(self, step: int, tag: str, figure: "Figure") -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png")
        width, height = (round(side) for side in figure.get_size_inches() * figure.dpi)
        image = Summary.Image(
            height=height, width=width, colorspace=4, encoded_image_string=picture.getvalue()
        )
        self._add(step, summary=Summary(value=[Summary.Value(tag=tag, image=image)]))

    def hyperparameters(self, step: int, keys: dict[str, Any], metrics: dict[str, float]) -> None:
        from torch.utils.tensorboard import summary

        for part in summary.hparams(keys, metrics):
            self._add(step, summary=part)
        self.scalars(step, metrics)

    def flush(self) -> None:
        records, self._pending = self._pending.getvalue(), io.BytesIO()
        with writing(self._path), self._path.open("ab") as file:
            file.write(records)
