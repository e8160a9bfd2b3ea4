format: 1
game:
  name: settlement
  waste_max: 6.0
  attack_probability: 1.0
  forage: 3.0
  hunt: 6.0
  hunting_party: 5
  waste_steps: 10.0
  initial_waste: 0.0
grid:
  height: 10
  width: 10
  neighbourhood: moore
  radius: 1
  wrap: true
learning:
  name: values
  steps: 500
  window: 101
  rate: 0.1
  initial_value: 10.0
  epsilon: 0.0
  epsilon_decay: 1.0
  altruism: 0.0
  initial_roles: null
sanctioning:
  order: rows
  punisher_share: 1.0
  non_enforcers: 0.0
evolution:
  strategy: paper
  runs: 2
  budget: 3
  start: null
  complexity_penalty: 0.2
  complexity: rules
  objective: mean
  environments: []
  forbid: []
  max_amount: 6.0
  shared_seeds: true
  start_density: 0.5
  perturb_probability: 0.5
  perturb_size: 1.0
  add_probability: 0.5
  add_size: 1.0
  delete_probability: 0.1
  offspring: 1
  replicates: 1
evaluation:
  replicates: 2
norm: null
layout: null
approach: norm
seed: 193258726
device: auto
engine: auto
threads: 0
