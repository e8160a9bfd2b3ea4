# The paper's settlement 5: much waste and constant raids.
game: {name: settlement, waste_max: 6, attack_probability: 1}
