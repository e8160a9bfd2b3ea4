# The paper's settlement 1: no waste and no raids.
game: {name: settlement, waste_max: 0, attack_probability: 0}
