# Settlement 4, with an income tax on offer. docs/institutions.md tells what comes of it.
extends: settlement

evolution:
  clauses:
    tax:                    # the search may put any rule here, or none
      per: income           # an amount is a share of what the payer earned in this step,
      split: true           # divided among its neighbours in the receiving role

evaluation:
  measures: [gini]
