# The paper's pasture 3: it regrows only under workers.
game: {name: pasture, natural_growth: 0, worker_growth: 0.5}
