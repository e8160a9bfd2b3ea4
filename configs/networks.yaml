# Settlement 4 on three networks. `train` evolves one norm for the worst of them.
# docs/holding_up.md says what comes out.
extends: settlement_4

evolution:
  environments:
    - {name: torus}
    - {name: small world, network.name: small_world}
    - {name: scale-free, network.name: scale_free}
  aggregate: worst
  budget: 22500             # 7,500 lifetimes in each
  complexity_penalty: 0.1   # at 0.2, the scale-free network cannot pay for more than one rule
