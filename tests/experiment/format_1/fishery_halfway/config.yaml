format: 1
game:
  name: sources/game/fishery.py:Fishery
  rod: 5.0
  net: 8.0
  regrowth: 0.1
  damage: 0.6
network:
  file: sources/network.csv
  header: true
learning:
  name: values
  steps: 40
  window: 101
  rate: 0.3
  initial_value: 10.0
  epsilon: 0.0
  epsilon_decay: 1.0
  altruism: 0.0
sanctioning:
  order: uniform
  punisher_share: 1.0
  non_enforcers: 0.0
evolution:
  strategy: archive
  runs: 2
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
