# Herders graze a common pasture; unpaid workers help it to regrow. A bare cell stays bare.
# This is the paper's pasture 4. docs/config.md has every key.
game:
  name: pasture
  natural_growth: 0.27      # every cell's growth rate
  worker_growth: 0.27       # what a worker adds to its own cell's

evolution:
  runs: 8                   # independent searches
  complexity_penalty: 0.2   # the payoff that a rule must be worth
