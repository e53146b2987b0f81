"""How the paper drew from its posterior: shuffled sets, and the L, M and U ellipses."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tbmix.transmission.calibration import Fit
from tbmix.transmission.model import Parameters

# Each pair's radii, and the quantiles of its two parameters at the centres of L, M and U.
_RISING = [(0.25, 0.25), (0.5, 0.5), (0.75, 0.75)]
_OPPOSED = [(0.25, 0.75), (0.5, 0.5), (0.75, 0.25)]
PAIRS = {
    ("pi", "alpha"): ((0.03, 0.05), _RISING),
    ("rho", "alpha"): ((0.03, 0.05), _OPPOSED),
    ("rho", "pi"): ((0.02, 0.05), _RISING),
}


class Region(NamedTuple):
    pair: tuple[str, str]
    label: str
    centre: tuple[float, ...]
    radii: tuple[float, float]
    inside: np.ndarray  # the positions of the draws that it holds


def regions(fit: Fit, *, as_printed: bool = False) -> Iterator[Region]:
    """The nine ellipses of the paper's Fig. 4 and Table 3, as its analysis drew them."""
    for pair, as_run in PAIRS.items():
        radii, quantiles = ((0.02, 0.05), _RISING) if as_printed else as_run
        for label, levels in zip("LMU", quantiles, strict=True):
            centre = tuple(np.quantile(fit[name], q) for name, q in zip(pair, levels, strict=True))
            x, y = ((fit[name] - c) / r for name, c, r in zip(pair, centre, radii, strict=True))
            yield Region(pair, label, centre, radii, np.flatnonzero(x**2 + y**2 <= 1))


def shuffled(fit: Fit, size: int, seed: int, region: Region | None = None) -> Parameters:
    """Sets drawn as the paper's analysis drew them.

    For the whole posterior, each parameter is resampled on its own, which loses their
    correlations. For a region, whole draws are kept, and only its pair is replaced.
    """
    rng, p = np.random.default_rng(seed), fit.parameters
    if region is None:
        return Parameters(**{name: rng.choice(np.ravel(v), size) for name, v in vars(p).items()})
    whole, inside = p[rng.integers(p.shape[0], size=size)], rng.choice(region.inside, size)
    return whole.replace(**{name: fit[name][inside] for name in region.pair})
