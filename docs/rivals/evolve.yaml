# For `torchnorms sweep train`: the paper's environments that pay, each with a tenth of free riders.
rivals: {norms: [null], shares: [0.1]}

sweep:
  - {game: {name: settlement, waste_max: 0, attack_probability: 0}, learning.steps: 3000, evolution.runs: 4}
  - {game: {name: settlement, waste_max: 6, attack_probability: 0}, learning.steps: 3000, evolution.runs: 4}
  - {game: {name: settlement, waste_max: 0, attack_probability: 1}, learning.steps: 3000, evolution.runs: 4}
  - {game: {name: settlement, waste_max: 3.2, attack_probability: 0.5}, learning.steps: 3000, evolution.runs: 4}
  - {game: {name: settlement, waste_max: 6, attack_probability: 1}, learning.steps: 3000, evolution.runs: 4}
  - {game: {name: pasture, natural_growth: 0.5, worker_growth: 0}, evolution.runs: 2, evolution.budget: 5000}
  - {game: {name: pasture, natural_growth: 0, worker_growth: 0.5}, evolution.runs: 2, evolution.budget: 5000}
  - {game: {name: pasture, natural_growth: 0.27, worker_growth: 0.27}, evolution.runs: 2, evolution.budget: 5000}
  - {game: {name: pasture, natural_growth: 0.5, worker_growth: 0.5}, evolution.runs: 2, evolution.budget: 5000}
