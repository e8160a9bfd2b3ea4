# Settlement 4, where a tenth of the agents start by enforcing nothing, and norms spread by copying.
# `train` evolves norms that do well among them. docs/free_riders.md says what comes out.
game: {name: settlement, waste_max: 3.2, attack_probability: 0.5}

learning:
  steps: 3000      # 60 exchanges of norms: long enough for free riders to take over

rivals:
  norms: [null]    # the empty norm
  shares: [0.1]

evolution:
  runs: 4
  complexity_penalty: 0.2
