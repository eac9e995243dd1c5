"""The model behind the synthetic renal registry, calibrated to Schaubel and Cai (2004)."""

import numpy as np

from gaptools._base.arrays import Floats, Seed
from gaptools._base.parallel import generator
from gaptools.datasets._piecewise import PiecewiseUniform

# Follows the first column of the paper's Table V. The other 70% are never wait-listed.
TO_LISTING = PiecewiseUniform((0, 0.5, 1, 1.5, 2, 4), (0, 0.07, 0.16, 0.22, 0.25, 0.30))

# The paper counts fewer listings and more transplants than steady recruitment would give with
# these gaps. Many short and many long follow-ups meet both counts.
FOLLOWUP = PiecewiseUniform((0, 0.5, 4, 5), (0, 0.35, 0.40, 1))

DELAY_PER_YEAR_TO_LISTING = 0.7
MEAN_WAIT_AFTER_DELAY = 3.4


def draw_renal(n: int, seed: Seed) -> tuple[Floats, Floats]:
    """Total times to listing and to transplant, and follow-up, in years to three decimals."""
    rng = generator(seed)
    first = TO_LISTING.draw(n, rng)
    second = DELAY_PER_YEAR_TO_LISTING * first - MEAN_WAIT_AFTER_DELAY * np.log1p(-rng.random(n))
    thousandths = np.ceil(1000 * np.column_stack([first, second, FOLLOWUP.draw(n, rng)]))
    times, followup = thousandths[:, :2].cumsum(axis=1) / 1000, thousandths[:, 2] / 1000
    # Table V reaches five years for both gaps, so one patient must stay unlisted for that long.
    followup[np.argmax(followup * np.isinf(first))] = FOLLOWUP.times[-1]
    return times, followup
