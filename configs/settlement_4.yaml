# The paper's settlement 4: some waste and some raids.
game: {name: settlement, waste_max: 3.2, attack_probability: 0.5}
