"""Seeded games of a few lines each, written as people do by mistake or by habit.

    python -m tests.compiler.odd_games FIRST STOP [GAMES IN A KERNEL]

Each is traced, and played on the plain engine, alone. Those that torch allows then share kernels.
"""

import contextlib
import logging
import math
import random
import re
import sys
import warnings
from collections import Counter
from unittest import mock

import numpy as np
import torch
from torch.nn import functional

import torchnorms as tn
from torchnorms.compiler.graph import INEXACT, in_order
from torchnorms.compiler.program import Program
from torchnorms.compiler.tracing.refusals import Untraceable, current
from torchnorms.compiler.tracing.step import trace_step
from torchnorms.engines import choice
from torchnorms.model.setting import Setting

GRID, SEEDS, NORMS = tn.Torus(3, 4), 2, 4
ROLES, ENTRIES = tuple("abcdefgh"), 4  # what a game leaves is kept in so many entries by role
TYPES = [torch.bool, torch.int32, torch.int64, torch.float32, torch.float64]
# Torch's remainder depends on the batch where the quotient overflows, so none is that far apart.
REALS = [-math.inf, -3e12, -7, -2.5, -1, -0.5, 0, 1e-9, 0.1, 0.5, 1, 1.5, 2, 3, 2**24, 3e9, 1e19]
WHOLES = [-(2**31), -7, -3, -2, -1, 0, 1, 2, 3, 5, 46341, 2**24 + 1, 2**31 - 1]
NAMES = {"torch": torch, "F": functional, "np": np, "inf": math.inf, "nan": math.nan}
NAMES |= {
    "REALS": torch.tensor([*REALS, math.inf, math.nan] * 2),
    "WHOLES": torch.tensor(WHOLES * 3),
}
NAMES |= {"THREE": torch.tensor([4, -5, 6]), "SOIL": torch.linspace(-1, 3, GRID.cells)[:, None]}

# In a pattern, $x is an earlier tensor, and another $name is one of that name's patterns.
PATTERNS = {
    "type": "torch.bool; torch.int32; torch.int64; torch.float32; torch.float64; $x.dtype",
    "number": "0; 1; 2; 3; (-1); (-2); 7; True; False; 0.0; 1.0; 0.1; 2.5; (-0.7); $rare",
    "rare": """2**31; (2**31 - 1); (-2**31); 2654435761; (2**24 + 1); 2**53; 2**63; 3e9; 1e39; inf;
        nan; np.float32(0.1); np.float64(0.1); np.int64(3); np.bool_(True); None; day.step""",
    "constant": """torch.tensor($number); torch.tensor(3).to($type); SOIL; SOIL.to($type);
        THREE.view(3, 1, 1, 1).to($type); torch.ones(1, 1, 1); THREE""",
    "any": "$x; $x; $x; $number; $number; $constant",
    "luck": "luck[0]; luck[1]; luck[2]",
    "index": """($luck * 2).long(); ($luck * 3).long(); ($luck * 3).int(); ($luck * 6).long() - 3;
        ($luck * 3.02).long(); ($luck * 6.02).floor().neg().long() + 2; ($luck > 0.5); $x""",
    "axis": "0; 0; 0; 0; -4; 1; -1; -2",
    "part": """0; 1; -1; 2; -3; 1:; :-1; :1; ::2; None; ...; [1, 0]; 0, ...; :, 0; ..., 0; True;
        torch.tensor([1, 0]); torch.tensor(1); None, 0; :, None; $x > 0""",
    "leaf": """reals[0].clone(); reals[1].clone(); reals[2].double() / 3; wholes[0].clone();
        wholes[1].int(); wholes[2].int(); wholes.clone(); reals[:2].clone(); ($luck < 0.5);
        ($luck * 9 - 4).to($type); (luck < 0.5); day.uniform('a'); day.plays('a'); day.roles[:3];
        day.nearby('b'); day.neighbourhood_size; day.field""",
    "sign": "+; -; *; /; //; %; **; &; |; ^; <<; >>",
    "comparison": "<; <=; >; >=; ==; !=",
    "one": """abs; neg; sign; square; reciprocal; floor; ceil; trunc; round; frac; relu; nan_to_num;
        logical_not; bitwise_not; isnan; isinf; isfinite; clone; detach; positive""",
    "two": """add; sub; mul; div; floor_divide; remainder; fmod; pow; lt; ge; eq; ne; logical_and;
        logical_or; logical_xor; bitwise_and; bitwise_or; bitwise_xor; maximum; minimum; max; min;
        clamp_min; clamp_max; true_divide""",
    "reduce": "sum; mean; prod; any; all; amax; amin; argmax; argmin; cumsum",
    "shape": """$x.shape; $x.size(); (2, *$x.shape); (-1, *$x.shape[-3:]); (2, -1, -1, -1);
        (1, 12, 1); (2, 12, 4); (3, 5, 7); ($x.shape[0], 12, $x.shape[-1]); $x.shape[::-1]""",
    "size": """len($x); $x.shape[$axis]; $x.size($axis); $x.ndim; $x.numel(); ($x.shape[-1] > 1);
        ($x.shape == $x.shape); ($x.shape[-3] == 1); $x.is_floating_point(); $x.is_contiguous()""",
    "value": """$leaf; $x $sign $any; $any $sign $x; $x $sign $any; $x $comparison $any;
        $any $comparison $x; -$x; ~$x; $x.$one(); torch.$one($x); $x.$two($any);
        torch.$two($any, $x); torch.div($x, $any, rounding_mode='floor');
        $x.div($any, rounding_mode='trunc'); $x.round(decimals=1); $x.addcmul($x, day.plays('a'));
        torch.where($x > 0, $any, $any); $x.where($x, $any); $x.masked_fill($x < 1, $any);
        $x.clamp($any, $any); $x.clamp(max=$any); $x.to($type); $x.type_as($any); $x.to($any);
        torch.full_like($x, $number); torch.ones_like($x, dtype=$type);
        $x.new_full($shape, $number);
        torch.zeros($shape); torch.full($shape, $number); $x.new_ones($shape); $x * $size;
        $x + $x.new_tensor($number); $stack; $stack; $stack; $along; $along; $along; $view; $view;
        $view; $picked; $picked; $others; $rounded;
        swallowed(lambda: $along); swallowed(lambda: $x $sign $any)""",
    "stack": "torch.stack([$x, $x]); torch.stack([$x, $x, $any], $axis); torch.cat([$x, $x[:1]])",
    "along": """$x.$reduce($axis); $x.$reduce(0); $x.$reduce(0, keepdim=True); $x.max(0).values;
        $x.min(dim=0)[1]; $x.flip($axis); $x.roll(1, $axis); $x.unbind($axis)[-1]; sum($x)""",
    "view": """$x[$part]; $x[$part]; $x.unsqueeze($axis); $x.squeeze($axis); $x.select(0, -1);
        $x.expand($shape); $x.expand_as($x); $constant.expand_as($x); $x.view($shape);
        $x.reshape($shape); $x.contiguous(); $x[None].expand(2, -1, -1, -1).contiguous()""",
    "picked": """THREE[$index]; THREE.to($type)[$index]; REALS[$index * 12]; $x.gather(0, $index);
        $x.gather(0, ($index)[None]); $x.scatter(0, ($index)[None], $any);
        F.one_hot($index, 3).movedim(-1, 0); F.one_hot($index, 3).permute(3, 0, 1, 2)""",
    "others": """day.neighbourhood_sum($x); day.neighbour_mean($x); day.neighbourhood_max($x);
        day.of_random_neighbour($x, 'a'); day.of_best_neighbour($x, $x, 'a'); day.best($x);
        day.take($x, $x)[0]; day.take($x, $x)[1]; day.explore($x, 0.5)""",
    "rounded": """torch.zeros_like($x.exp()); torch.zeros_like($x.sqrt());
        torch.zeros_like($x.softmax(0)); torch.zeros_like($x.sigmoid())""",
    "change": """$x $sign= $any; $x $sign= $any; $x[$part] $sign= $any; $x[$part] = $any;
        $x[$x > 0] = $any; $x.$one_(); $x.$two_($any); torch.$two($x, $any, out=$x);
        $x.copy_($any); $x.fill_($any); $x.zero_(); $x.clamp_($any, $any); $x.unsqueeze_(0);
        $x.masked_fill_($x > 0, $number); $x.scatter_(0, ($index)[None], $any); $x.cumsum_(0);
        F.relu($x, inplace=True)""",
}


def swallowed(make):
    try:
        return make()
    except Exception:
        return torch.tensor(-1)


NAMES["swallowed"] = swallowed


def _written(pattern, rng, tensors):
    def one(found):
        if found[1] == "x":
            return f"v{tensors - 1 - min(rng.randrange(tensors), rng.randrange(tensors))}"
        return _written(rng.choice(PATTERNS[found[1]].split(";")).strip(), rng, tensors)

    return re.sub(r"\$([a-z]+)", one, pattern)


def _shared(day):
    luck = torch.stack([(day.uniform(stream) + day.field).frac() for stream in "abc"])
    reals, wholes = (NAMES[name][(luck * 38).long()] for name in ("REALS", "WHOLES"))
    return NAMES | {"day": day, "luck": luck, "reals": reals, "wholes": wholes}


def _tensors(names):
    return [one for name, one in names.items() if name[0] == "v"]


def _rows(tensor):
    """Its numbers in float32, and what that leaves out."""
    if tensor.ndim > 3:
        return [row for part in tensor for row in _rows(part)]
    rounded = tensor.float()
    whole = tensor.dtype in (torch.bool, torch.float32)
    return [rounded] if whole else [rounded, (tensor - rounded.to(tensor.dtype)).float()]


class Still(tn.Game):
    roles, steps = ROLES, 1

    def earn(self, field, day):
        return field, field


def learner_of(*programs):
    codes = [compile("\n".join(lines), "<odd>", "exec") for lines in programs]

    class Odd(tn.Learning):
        def initial_memory(self, roles):
            return {f"m{n}": [0] * roles for n in range(ENTRIES * len(programs))}

        def choose(self, memory, day):
            return day.best(memory["m0"])

        def learn(self, memory, payoff, day):
            shared = _shared(day)
            for number, code in enumerate(codes):
                day._takes = 0  # so it meets the orders that it would alone
                exec(code, names := shared | {"v0": day.field})
                rows = [row for tensor in _tensors(names)[::-1] for row in _rows(tensor)]
                for place, row in enumerate(rows[: ENTRIES * len(ROLES)]):
                    memory[f"m{number * ENTRIES + place // len(ROLES)}"][place % len(ROLES)] = row
            return memory

    return Odd()


START = tn.State(field=np.random.default_rng(0).random((NORMS, SEEDS, GRID.cells)))


def played(engine, *programs):
    """What each program leaves, or the error. No comparison may step in for the tracer."""
    options = {"topology": GRID, "start": START, "engine": engine, "threads": 1}
    with mock.patch.object(choice, "difference", lambda *_: None):
        try:
            learning = learner_of(*programs)
            lives = tn.simulate(Still(), [None] * NORMS, range(SEEDS), learning=learning, **options)
        except Exception as error:
            return [type(error).__name__] * len(programs)
    left = torch.stack(list(lives.state.values.values())).double().nan_to_num(0.123).add(0)
    return [part.numpy().tobytes() for part in left.split(ENTRIES)]


def program_of(seed):
    """The tracer picks the lines. Of those that it refuses, a few are kept as the last."""
    rng, lines = random.Random(seed), []

    class Writing(Still):
        def earn(self, field, day):
            names = _shared(day) | {"v0": field}
            while len(lines) < 6:
                count = len(_tensors(names))
                kind = "leaf" if count < 3 else rng.choice(["value", "value", "change"])
                line = f"v{count} = " * (kind != "change") + _written(f"${kind}", rng, count)
                if _is_traced(line, names):
                    lines.append(line)
                elif rng.random() < 0.07:
                    lines.append(line)
                    break
            return day.field, day.field

    with contextlib.suppress(Untraceable):
        trace_step(setting := _setting(Writing(), tn.Learning()), Program(setting).rows, 0)
    return lines


def _is_traced(line, names):
    """Not with an operation whose rounding torch leaves open."""
    trying, refusals = dict(names), len(current().refusals)
    with contextlib.suppress(Exception, Untraceable):
        exec(line, trying)
        nodes = [node for one in _tensors(trying) for node in current().nodes(one, one.dtype).flat]
        if len(current().refusals) == refusals and not any(
            n.op in INEXACT for n in in_order(nodes)
        ):
            names |= trying
            return True
    return False


def _setting(game, learning):
    return Setting(game, GRID, learning, tn.Sanctioning())


def survey(seeds, together=16):
    """How the games ended, and those on which the engines disagree."""
    ends, wrong, waiting = Counter(), {}, []
    for seed in seeds:
        lines = program_of(seed)
        program, (right,) = Program(_setting(Still(), learner_of(lines))), played("plain", lines)
        engine = "tensor" if program.obstacle(range(1)) else "fused"
        end = "raises" if isinstance(right, str) else "plays"
        if (end, engine) == ("plays", "fused") and not program.is_exact(range(1)):
            end = "rounds"
        elif (end, engine) == ("plays", "fused"):
            waiting.append((seed, lines, right))
        elif played("auto", lines) != [right]:
            wrong[seed] = lines
        ends[end, engine] += 1
    for first in range(0, len(waiting), together):
        numbers, programs, rights = zip(*waiting[first : first + together], strict=True)
        found = played("fused", *programs)
        for seed, lines, ours, right in zip(numbers, programs, found, rights, strict=True):
            if ours != right and (not isinstance(ours, str) or played("fused", lines) != [right]):
                wrong[seed] = lines
    return ends, wrong


if __name__ == "__main__":
    torch.set_num_threads(1)
    warnings.simplefilter("ignore")
    logging.disable()
    first, stop, *more = map(int, sys.argv[1:])
    ends, wrong = survey(range(first, stop), *more)
    for seed, lines in wrong.items():
        print(f"# {seed}", *lines, sep="\n")
    print(dict(ends), len(wrong), "differ")
    sys.exit(bool(wrong))
