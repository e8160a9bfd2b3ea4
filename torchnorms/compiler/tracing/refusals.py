"""How a trace is given up, and the stand-ins that give it up when they are read."""

from contextvars import ContextVar
from typing import Any, NoReturn

from torchnorms.base.errors import InputError

ACTIVE: ContextVar[Any] = ContextVar("the inputs of this thread's trace", default=None)


def current() -> Any:
    if (inputs := ACTIVE.get()) is None:
        raise InputError("a method has kept a tensor of an earlier call; keep it in the field")
    return inputs


class Untraceable(BaseException):
    """Completes "it ...". It passes `except Exception`, and ends the trace even if it is caught."""

    def __init__(self, *words: str) -> None:
        super().__init__(*words)
        if inputs := ACTIVE.get():
            inputs.refusals.append(self)


class Opaque:
    """What Python would do with it raises `Untraceable`, unless a subclass knows better."""

    why: str
    __array_ufunc__ = None

    def refuse(self, *_: Any) -> NoReturn:
        current()
        raise Untraceable(self.why)


_BINARY = ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow"]
_OTHERS = "eq ne lt le gt ge neg abs round bool int float hash repr len getitem"
for _name in *_BINARY, *(f"r{name}" for name in _BINARY), *_OTHERS.split():
    setattr(Opaque, f"__{_name}__", Opaque.refuse)
