# Foragers and hunters eat; unpaid cleaners and soldiers keep waste and raids away.
# This is the paper's settlement 4. docs/config.md has every key.
game:
  name: settlement
  waste_max: 3.2            # the most that waste takes from a payoff
  attack_probability: 0.5   # the chance of a raid on a cell, each step

evolution:
  runs: 8                   # independent searches
  complexity_penalty: 0.2   # the payoff that a rule must be worth
