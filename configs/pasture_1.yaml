# The paper's pasture 1: nothing regrows.
game: {name: pasture, natural_growth: 0, worker_growth: 0}
