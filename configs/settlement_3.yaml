# The paper's settlement 3: raids, and no waste.
game: {name: settlement, waste_max: 0, attack_probability: 1}
