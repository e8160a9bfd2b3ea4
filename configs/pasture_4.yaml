# The paper's pasture 4: it regrows slowly, and twice as fast under workers.
game: {name: pasture, natural_growth: 0.27, worker_growth: 0.27}
