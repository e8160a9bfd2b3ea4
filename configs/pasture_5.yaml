# The paper's pasture 5: it regrows fast, and twice as fast under workers.
game: {name: pasture, natural_growth: 0.5, worker_growth: 0.5}
