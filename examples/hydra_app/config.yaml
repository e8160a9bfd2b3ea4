picture: waste_${experiment.game.waste_max}.png
fine: -2.28

experiment:  # a torchnorms config
  extends: settlement
  game: {waste_max: 3.2}
  norm:
    hunter:
      forager: ${fine}
      cleaner: 0.57
