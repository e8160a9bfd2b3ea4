# The paper's settlement 2: waste, and no raids.
game: {name: settlement, waste_max: 6, attack_probability: 0}
