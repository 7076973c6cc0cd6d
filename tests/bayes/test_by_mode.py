"""The checks on where chains ended, with a made-up target of two normal modes."""

from dataclasses import replace

import numpy as np
import pytest

from pymc_nww._bayes.modes.plan import ModePlan
from pymc_nww._bayes.sampling.by_mode import _heights_at_odds, _strays
from pymc_nww._estimation.mode_search import LocalOptimum

HIGH, LOW = LocalOptimum(np.zeros(2), 0.0), LocalOptimum(np.full(2, 20.0), -40.0)
NOISE = np.random.default_rng(0).normal(size=(4, 200, 2))


class TwoModes:
    def log_density(self, points):
        heights = [m.value - ((points - m.point) ** 2).sum(axis=1) / 2 for m in (HIGH, LOW)]
        return np.logaddexp(*heights)


@pytest.mark.parametrize("count", [0, 1, 4])
def test_chains_in_a_mode_without_mass_are_counted(count):
    draws = NOISE + 20.0 * (np.arange(4) < count)[:, None, None]
    expected = [f"{count} chains left for a mode without mass"] if count else []
    assert _strays(TwoModes(), ModePlan([HIGH], True, [], [LOW], []), draws) == expected


def test_a_chain_or_a_start_above_the_sampled_modes_is_told():
    plan = ModePlan([HIGH], True, [], [], [], ends=[HIGH, LOW])
    assert _heights_at_odds(TwoModes(), plan, NOISE) == []
    missed = replace(plan, modes=[LOW])
    [doubt] = _heights_at_odds(TwoModes(), missed, NOISE)
    assert "the chains rose 40.0 log units" in doubt
    [doubt] = _heights_at_odds(TwoModes(), missed, NOISE + 20)
    assert "one start ended 40.0 log units" in doubt
