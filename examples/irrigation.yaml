game: {name: irrigation.py:Irrigation}
learning: {epsilon: 0.02, epsilon_decay: 1}  # everybody lapses now and then
sanctioning: {punisher_share: 0}             # nobody gets a fine
evolution:
  forbid: [encouragement]
  runs: 2
  budget: 1000
sweep:
  sanctioning.confusion: [0, 0.1, 0.2, 0.3]
  evolution.clauses.graduated: [null, {per: offences}]
