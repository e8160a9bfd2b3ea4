format: 1
game:
  name: settlement
  waste_max: 6.0
  attack_probability: 0.0
  forage: 3.0
  hunt: 6.0
  hunting_party: 5
  waste_steps: 10.0
  initial_waste: 0.0
grid:
  height: 5
  width: 5
  neighbourhood: moore
  radius: 1
  wrap: true
learning:
  name: sources/learning/learners.py:Softmax
  steps: 40
  window: 101
  rate: 0.3
  initial_value: 10.0
  epsilon: 0.0
  epsilon_decay: 1.0
  altruism: 0.0
  temperature: 0.2
sanctioning:
  order: uniform
  punisher_share: 1.0
  non_enforcers: 0.0
evolution:
  strategy: archive
  runs: 1
  budget: 100
  start: null
  complexity_penalty: 0.02
  complexity: rules
  objective: mean
  environments: []
  forbid: []
  max_amount: 6.0
  shared_seeds: true
  offspring: 8
evaluation:
  replicates: 3
norm: null
layout: null
approach: norm
seed: 0
device: auto
engine: auto
threads: 0
