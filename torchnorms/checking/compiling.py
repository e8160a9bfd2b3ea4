"""What the compiler makes of a game."""

from torchnorms.base.parameters import checked, instance
from torchnorms.checking.calls import CPU
from torchnorms.compiler.printing import step_text
from torchnorms.compiler.program import Program
from torchnorms.engines.arguments.settings import checked_settings
from torchnorms.engines.comparing import compare
from torchnorms.engines.interface import Setup
from torchnorms.engines.threads import cpu_by_default, torch_on_one_thread
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.setting import MOST_STEPS
from torchnorms.model.topology import Topology


@cpu_by_default()
def traced_step(
    game: Game, *, learning: Learning | None = None, topology: Topology | None = None, step: int = 0
) -> str:
    """The step that the fused engine plays, as text. docs/compiler.md says how to read it."""
    step = checked("step", step, int, low=0, high=MOST_STEPS)
    return step_text(_program(game, learning, topology), step)


@torch_on_one_thread()
def compiles(game: Game, learning: Learning | None, topology: Topology, longest: int) -> str:
    """A sentence on whether it does. Its kernel is compared with torch for so many steps."""
    program, name = _program(game, learning, topology), type(game).__name__
    name += f" with {type(learning).__name__}" if learning else ""
    setup = Setup((program,), steps := range(program.setting.steps), CPU, watched=True)
    if obstacle := program.obstacle(steps) or compare(setup, longest=longest):
        return f"{name} does not compile, and runs on the slower tensor engine: {obstacle}."
    return f"{name} compiles, and runs on the fused engine."


def _program(game: Game, learning: Learning | None, topology: Topology | None) -> Program:
    return Program(checked_settings(instance("game", game, Game), topology, learning)[0])
