format: 1
game:
  name: settlement
  waste_max: 3.2
  attack_probability: 0.5
  forage: 3.0
  hunt: 6.0
  hunting_party: 5
  waste_steps: 10.0
  initial_waste: 0.0
grid:
  height: 4
  width: 5
  neighbourhood: moore
  radius: 1
  wrap: true
learning:
  name: values
  steps: 30
  window: 101
  rate: 0.1
  initial_value: 10.0
  epsilon: 0.0
  epsilon_decay: 1.0
  altruism: 0.0
  initial_roles: null
sanctioning:
  order: uniform
  punisher_share: 1.0
  non_enforcers: 0.0
evolution:
  strategy: archive
  runs: 8
  budget: 7500
  start: null
  complexity_penalty: 0.2
  complexity: rules
  objective: mean
  environments: []
  forbid: []
  max_amount: 6.0
  shared_seeds: true
  offspring: 96
evaluation:
  replicates: 3
rivals:
  norms: [null]
  shares: [0.1]
  placement: scattered
  interval: 5
  temperature: 0.5
  mutation: 0.0
norm: null
layout: null
approach: norm
seed: 0
device: auto
engine: auto
threads: 1
