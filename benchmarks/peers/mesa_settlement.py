"""Settlement 4 in Mesa, with one object per agent. Usage: mesa_settlement.py FIRST_SEED SEEDS"""

import json
import sys
import time

import mesa
from mesa.discrete_space import Cell, FixedAgent, OrthogonalMooreGrid

CLEANER, FORAGER, HUNTER, SOLDIER = ROLES = range(4)
NORM = [[0, 0, 0, 0], [0, 0, 0, 0], [0.57, -2.28, 0, 0.42], [0, 0, 0, 0]]
SIDE, STEPS, WINDOW = 10, 500, 101
WASTE_MAX, ATTACK_PROBABILITY, RATE = 3.2, 0.5, 0.1


class Settler(FixedAgent):
    def __init__(self, model: mesa.Model, cell: Cell) -> None:
        super().__init__(model)
        self.cell = cell
        self.values = [10.0 for _ in ROLES]
        self.waste = 0.0

    def meet_neighbours(self) -> None:
        """Nobody moves, so the grid is asked once."""
        self.neighbours = list(self.cell.neighborhood.agents)

    def choose(self) -> None:
        best = max(self.values)
        self.role = self.random.choice([role for role in ROLES if self.values[role] == best])

    def earn(self) -> None:
        self.nearby = [self.role, *(other.role for other in self.neighbours)]
        hunts = self.role == HUNTER and self.nearby.count(HUNTER) >= 5
        food = 6 if hunts else 3 if self.role == FORAGER else 0
        self.payoff = max(0, food - self.waste)

    def sanction(self) -> None:
        rules = NORM[self.role]
        if not any(rules):
            return
        self.random.shuffle(self.neighbours)
        for other in self.neighbours:
            amount = rules[other.role]
            if self.payoff >= amount and other.payoff >= -amount:
                self.payoff -= amount
                other.payoff += amount

    def settle_and_learn(self) -> None:
        self.waste = 0 if CLEANER in self.nearby else min(WASTE_MAX, self.waste + WASTE_MAX / 10)
        if SOLDIER not in self.nearby and self.random.random() < ATTACK_PROBABILITY:
            self.payoff = 0
        self.values[self.role] += RATE * (self.payoff - self.values[self.role])


class Settlement(mesa.Model):
    def __init__(self, seed: int) -> None:
        super().__init__(seed=seed)
        grid = OrthogonalMooreGrid((SIDE, SIDE), torus=True, random=self.random)
        Settler.create_agents(self, SIDE**2, list(grid.all_cells))
        self.agents.do("meet_neighbours")
        self.window_sum = 0.0

    def step(self) -> None:
        self.agents.do("choose").do("earn").shuffle_do("sanction").do("settle_and_learn")
        if self.steps > STEPS - WINDOW:
            self.window_sum += self.agents.agg("payoff", sum)


def lifetime(seed: int) -> float:
    model = Settlement(seed)
    for _ in range(STEPS):
        model.step()
    return model.window_sum / (WINDOW * SIDE**2)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    began = time.perf_counter()
    payoffs = [lifetime(seed) for seed in range(first, first + count)]
    rate = count * STEPS * SIDE**2 / (time.perf_counter() - began)
    print(
        json.dumps(
            {"agent_steps_per_second": rate, "payoff": sum(payoffs) / count, "lifetimes": count}
        )
    )
