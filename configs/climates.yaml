# One norm for three pastures, with a clause for scarce grass on offer.
extends: pasture

evolution:
  environments:
    - {name: dry, natural_growth: 0.15}
    - {name: mild, natural_growth: 0.27}
    - {name: wet, natural_growth: 0.42}
  clauses:
    scarce:                 # the search may put any rule here, or none
      when: resource        # its rules apply only where the payer's cell has less than this
      below: 60
