"""Scores a norm under Hydra. Try: python app.py --multirun experiment.game.waste_max=0,6"""

from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

import torchnorms as tn


@hydra.main(config_path=".", config_name="config", version_base="1.3")
def main(config: DictConfig) -> float:
    result = tn.evaluate(config.experiment)
    print(result)
    folder = Path(HydraConfig.get().runtime.output_dir)
    result.plot().savefig(folder / config.picture)
    return result.best.payoff.mean  # for a sweeper that optimises


if __name__ == "__main__":
    main()
