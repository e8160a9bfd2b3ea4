# The paper's pasture 2: it regrows by itself, and workers add nothing.
game: {name: pasture, natural_growth: 0.5, worker_growth: 0}
