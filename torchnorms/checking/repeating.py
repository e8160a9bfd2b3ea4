"""A pure method gives the same whenever it is called, wherever, and with whichever other worlds."""

import re

from torchnorms.base.errors import InputError
from torchnorms.checking import devices
from torchnorms.checking.calls import Call, differ, user_line
from torchnorms.checking.recording import OF_LEARNER, Findings
from torchnorms.compiler.tracing.purity import other_threads


def repeat(calls: list[Call], findings: Findings) -> None:
    for call in calls:
        if (call.name, "state") not in findings and not _repeats(call):
            home = "the memory (initial_memory)" if call.name in OF_LEARNER else "the field"
            findings[call.name, "state"] = (
                f"gives another result when step {call.step} is played again with the same "
                "arguments, so it keeps state between calls or has a random generator of its own. "
                f"Keep state in {home}, and use day.step for time and day.uniform for chance."
            )
    for name in [name for name, kind in findings if kind == "random"]:
        if not findings.pop((name, "state"), None) and other_threads():  # the draws may be theirs
            del findings[name, "random"]
    for call in calls:
        if (call.name, "state") in findings or (call.name, "random") in findings:
            continue
        for kind, check in ("leak", _leak), ("device", _device):
            if (call.name, kind) not in findings and (message := check(call)):
                findings[call.name, kind] = message


def failure(error: Exception, step: int, cells: int) -> str:
    where = user_line(error)
    if isinstance(error, InputError):
        return f"{error}{where}"
    said = f"raises {type(error).__name__} at step {step}{where}: {str(error).strip().rstrip('.')}."
    if re.search(r"cuda|nvidia|\bmps\b|device", str(error), re.IGNORECASE):
        return f"has a hard-coded device: it {said} {devices.ADVICE}"
    if any(word in str(error) for word in ("size", "shape", "dimension", "ambiguous")):
        return (
            f"{said} Tensors have a value for each cell of many worlds, here of {cells:,} cells: "
            "keep to elementwise arithmetic, torch.where and the day's methods, and assume no "
            "shape. A map belongs in initial_field; else check with the topology that it is for."
        )
    return said


def _repeats(call: Call) -> bool:
    try:
        return not differ(call.again(), call.returned)
    except Exception:  # it did not raise the first time
        return False


def _leak(call: Call) -> str | None:
    last = call.returned.shape[-1] - 1
    for seed, norm in (0, 0), (0, last), (1, 0), (1, last):
        own = call.returned[:, seed, :, norm]
        try:
            leaks = differ(call.of_world(seed, norm).again()[:, 0, :, 0], own)
            if leaks and call.name == "choose":  # another shape's rounding may break a tie
                leaks = differ(
                    call.of_world(seed, norm, copies=True).again()[:, seed, :, norm], own
                )
        except Exception as error:
            said = failure(error, call.step, call.topology.cells)
            return f"fails on a batch of one world: it {said}"
        if leaks:
            return (
                f"leaks between the worlds of a batch: at step {call.step} a world played alone "
                "gets another result than among others. A sum(), mean(), max(), any() or roll() "
                "of a whole tensor mixes worlds; use day.nearby, day.neighbourhood_sum or "
                "day.neighbour_mean, or x.mean(-2, keepdim=True) for one world's mean."
            )
    return None


def _device(call: Call) -> str | None:
    mistake = devices.device_mistake(call)
    return mistake and f"has a hard-coded device: it {mistake}. {devices.ADVICE}"
