"""A sweep's folder, or a reproduction's, read back."""

import os
from pathlib import Path

from torchnorms.base.errors import log
from torchnorms.experiment.folders.history_tables import StoredHistories
from torchnorms.experiment.sweep.design import Design
from torchnorms.experiment.sweep.points import result_of, stored_points
from torchnorms.experiment.sweep.record import RECORD, read_record
from torchnorms.experiment.sweep.results import Sweep


def read_sweep(folder: Path) -> Sweep:
    if not (folder / RECORD).exists():  # the folder of `reproduce`: its jobs' configs tell them
        jobs = sorted(path.name for path in (folder / "settings").iterdir())
        return Sweep(folder.absolute(), [], [{"values": {}, "job": j, "runs": 0} for j in jobs])
    stored = read_record(folder)
    design = Design.from_json(stored["design"]) if "design" in stored else None
    points = stored_points(folder) if design else {}
    known = {job: result_of(point, folder) for job, point in points.items()}
    histories = StoredHistories(folder) if "record" in stored else None
    sweep = Sweep(
        folder.absolute(), stored["keys"], stored["settings"], design, known, {}, histories
    )
    jobs = [setting["job"] for setting in sweep.settings if "failure" not in setting]
    if sweep.design:
        lost = [f"job {job} in {folder / 'points'}" for job in jobs if job not in sweep._known]
    else:
        results = (str(folder / "settings" / job / "result.json") for job in jobs)
        lost = [path for path in results if not os.path.exists(path)]
    if stored["finished"] and lost:
        log.warning(
            f"warning: {len(lost)} of this sweep's results are missing, the first being "
            f"{lost[0]}. Repeat the sweep's command to compute them again."
        )
    return sweep
