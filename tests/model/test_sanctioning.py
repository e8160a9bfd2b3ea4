import numpy as np
import pytest
import torch

import torchnorms as tn

GRID = tn.Torus(4, 5)


@pytest.mark.parametrize("engine", ["fused", "tensor"])
@pytest.mark.parametrize("given", [0.25, np.eye(4, 5, dtype=int), [1, 0] * 10, 1.0])
def test_non_enforcers_never_sanction_but_are_sanctioned(given, engine):
    lives = tn.simulate(
        tn.Pasture(),
        np.full((3, 3), 0.1),
        range(2),
        topology=GRID,
        learning=tn.Learning(steps=10),
        sanctioning=tn.Sanctioning(non_enforcers=given),
        record=["transfers"],
        engine=engine,
    )
    actor, target = torch.from_numpy(GRID.edges).T
    for enforces, transfers in zip(lives.enforcers, lives.history["transfers"][0], strict=True):
        paid = transfers.any(dim=0)
        assert set(actor[paid].tolist()) == set(np.flatnonzero(enforces))
        assert len(target[paid].unique()) == (20 if enforces.any() else 0)
    if np.ndim(given):
        assert (lives.enforcers.numpy() == (np.ravel(given) == 0)).all()
    else:
        assert (~lives.enforcers).sum(dim=1).tolist() == [given * 20] * 2
        assert given == 1 or not torch.equal(*lives.enforcers)


@pytest.mark.parametrize(
    ("settings", "topology", "message"),
    [
        ({"non_enforcers": 1.5}, GRID, "non_enforcers: must be a number from 0 to 1"),
        ({"non_enforcers": [[0, 1], [1]]}, GRID, "a map has even rows of 0 and 1"),
        ({"non_enforcers": np.zeros((5, 4))}, GRID, "has 5×4 entries for 4×5 cells"),
        ({"punisher_share": -10.1}, GRID, "punisher_share: must be a number from -10 to 1"),
        ({"order": "rows"}, tn.Torus(4, 5, wrap=False), "rows needs a Moore torus"),
    ],
)
def test_bad_sanctioning_is_refused(settings, topology, message):
    with pytest.raises(tn.InputError, match=message):
        tn.simulate(tn.Pasture(), [None], topology=topology, sanctioning=tn.Sanctioning(**settings))
