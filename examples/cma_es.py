"""An outside optimiser, CMA-ES (`pip install cma`), drives `tn.simulate` in batches."""

import cma
import numpy as np

import torchnorms as tn

game = tn.Settlement(waste_max=6, attack_probability=0)
size = len(game.roles)
rng = np.random.default_rng(0)
options = {"popsize": 64, "randn": lambda *shape: rng.standard_normal(shape), "verbose": -9}
optimiser = cma.CMAEvolutionStrategy(np.zeros(size * size), 0.3, options | {"seed": np.nan})

for generation in range(40):
    points = optimiser.ask()
    norms = np.reshape(points, (-1, size, size))
    # One call scores the whole generation. Its norms share a seed, which sharpens their ranking.
    payoff = tn.simulate(game, norms, seeds=[generation], payoff_only=True).payoff[:, 0].numpy()
    optimiser.tell(points, 0.2 * np.abs(norms).sum(axis=(1, 2)) - payoff)

norm = tn.prune(game, optimiser.result.xfavorite.reshape(size, size), replicates=32)
fresh = tn.simulate(game, [norm, None], seeds=range(1000, 1064)).payoff.mean(dim=1)
print(norm)
print(f"Payoff on fresh seeds: {fresh[0]:.2f}, and {fresh[1]:.2f} with no norm")
