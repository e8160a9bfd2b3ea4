game: {name: public_goods.py:PublicGoods, synergy: 3}
grid: {height: 20, width: 20, neighbourhood: von_neumann}
learning: {name: fermi, temperature: 0.5}
sanctioning: {punisher_share: -0.3333}  # it costs 1 to take away 3
evolution:
  forbid: [encouragement, defector punishes]
  complexity: amounts  # so that it looks for the smallest fine that works
  runs: 1
  budget: 500
