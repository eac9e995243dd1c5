"""Every number that decides whether a result is flagged, each with its reason.

The simulation studies in ``book/studies`` are the evidence for them. "Effective" numbers are
Kish's: the number of equally weighted subjects who would give as precise a mean.
"""

from typing import NamedTuple

import numpy as np


class Needs(NamedTuple):
    """The effective events, and subjects left at risk, without which an interval does not hold."""

    events: float = 0.0
    survivors: float = 0.0


# Curves and probabilities.

# Effective subjects still uncensored. With fewer, Wald intervals cover too seldom on any scale.
FEW_SUBJECTS = 12.0
# With this many still uncensored at a last event, little probability can lie beyond it.
MANY_SUBJECTS = 30.0
# With fewer events the standard error is often far too small, and with one subject left at risk the
# variance formula has nothing to work from.
FOR_A_VALUE = Needs(events=2.5, survivors=1.5)
# The Lin-Ying estimate varies even where no event falls, so it needs more than a hazard does.
FOR_LIN_YING = FOR_A_VALUE._replace(events=4.5)
# Mapped to gaps, it is a difference of terms with unequal weights, and so is noisier still.
FOR_LIN_YING_ON_GAPS = FOR_A_VALUE._replace(events=12.0)
# The mass beyond follow-up is often exactly zero, which is no sign of too few events.
FOR_UNPLACED_MASS = Needs()
# A subject's count has no upper bound, so a mean count needs this many times as many events.
COUNT_EVENTS_FACTOR = 2.0
# The time lost before a horizon is very skewed while events are rare.
FOR_A_MEAN = Needs(events=12.0)
# Effective subjects on each side of a quantile, without whom its interval has no ends.
FOR_A_QUANTILE = Needs(events=4.0, survivors=4.0)
# A band needs more than one value does, because its maximum finds the times that are least normal.
FOR_A_BAND = Needs(events=8.0, survivors=6.0)
# Effective clusters. With fewer, the sandwich variance is too small even with Student's t.
FEW_CLUSTERS = 20.0
# Probability that follow-up cannot show, in standard errors. Only part of it becomes bias.
TOLERATED_UNSEEN = 0.5
# The same, where the subjects who were followed represent the rest, as in the Wang-Wells estimator
# or under a censoring model with covariates. The bias is then that probability times a difference
# between two survival probabilities.
TOLERATED_IF_REPRESENTED = 1.2
# Known bias, in standard errors. A bias of 0.3 lowers 95% coverage to 94%.
TOLERATED_BIAS = 0.3
# The mean height of a curve has a smaller standard error than one height, by about this factor.
AREA_PRECISION = 1.5
# Probabilities are kept this far from 0 and 1 when they set the scale of a tolerance.
LEAST_PROBABILITY = 0.02
# Effective subjects at risk. Under delayed entry, events that fall while fewer are there go unseen.
HARDLY_ANY_AT_RISK = 3.0
# Events before a band's default range, and subjects after it, which keep it clear of both tails.
BAND_MARGIN = 10

# Checks of assumptions.

# The level of the tests by which a fit checks its own assumptions.
ALPHA = 0.01
# The one-sided level of the test for frailty. Mild frailty biases the estimator of Pena,
# Strawderman and Hollander by a standard error before a test at ALPHA has much power.
ALPHA_FOR_FRAILTY = 0.15
# A covariate that is in the order of an outcome, where coincidence would do that less often than
# this.
COINCIDENCE = 1e-6
# Standard errors. The largest deviation along a curve exceeds this with probability about ALPHA.
FAR_FROM_EXCHANGEABLE = 3.5
# Subjects with every event that the data can hold, and standard errors by which their event-free
# time afterwards must be too long, before we conclude that later events were left out.
TRUNCATED_SERIES = 5, 4.0
# Subjects enough for a reference fit to measure a bias, which keeps that fit quick.
REFERENCE_SAMPLE = 5000
# A range of log hazard ratios for censoring that a merely rare level does not reach, and that
# therefore shows a violation of positivity.
DETERMINISTIC_CENSORING = 100.0
# Subjects censored in one stage while a later one was still followed, over the root of n. If m of
# n are, weights that ignore the stage have a bias near 0.4 m / n: here 0.3 standard errors.
CENSORED_BY_STAGE = 0.5

# Kernel weights.

# Bandwidths from the value asked for to the nearest subject, beyond which nobody is near it.
FAR_FROM_THE_DATA = 3.0
# The shift of a kernel's weighted mean, in standard deviations of the covariate, times the root of
# its effective size. With a hazard ratio of 1.6 per standard deviation, the bias is about a third
# of this number of standard errors.
OFF_CENTRE = 1.5
# Smoothing bias of the log hazard, in its standard errors. A probability is biased by about 0.4
# times as many of its own, and half a standard error lowers 95% coverage to 92%.
TOLERATED_SMOOTHING_BIAS = 1.4

# Regression.

# Effective subjects with an event, in all and for each coefficient. With fewer, the coefficients
# are biased away from 0 and their robust standard errors are unstable.
FEW_EVENTS_FOR_A_FIT, FEW_EVENTS_PER_TERM = 20.0, 10.0
# Effective events that inform one coefficient, such as those of a factor's rarer level.
FEW_EVENTS_FOR_A_TERM = 5.0
# Degrees of freedom of one coefficient. Below this the interval rests on one or two subjects or
# clusters, and holds only if they vary as much as the others do.
FEW_DEGREES_OF_FREEDOM = 2.0
# The move in a coefficient, in standard errors, on leaving out one subject. It applies in large
# samples, and in any sample to a value that is the second number of standard deviations from the
# mean, because a better scale for the term then removes it.
TOLERATED_MOVE, EXTREME_VALUE = 0.5, 4.0
# In about 5% of ordinary fits some subject's move is this number over the root of the number of
# subjects with an event. Smaller moves are tolerated, up to a whole standard error.
ORDINARY_MOVE = 14.0
# Late risk sets are small, and the last subjects set the end of follow-up, so a subject can move a
# coefficient by this many times its influence value. A second fit then measures the move.
MOVE_OVER_INFLUENCE = 2.5
# The move tolerated of a subject who is still at risk when events have heavy censoring weights,
# which means the second number times that of the median event.
TOLERATED_MOVE_IF_HEAVY, HEAVY_WEIGHT = 0.65, 3.0
# The share of a term's range by which a prediction may lie outside that range.
TOLERATED_EXTRAPOLATION = 0.25
# The two-sided level at which short gaps after short ones count as frailty in a regression. At
# ALPHA, intervals from records of two gaps failed with no warning in 12% of samples.
ALPHA_FOR_FRAILTY_IN_COX = 0.05
# Frailty that shows across gap numbers is confirmed within them at this one-sided level, if this
# share of its effect remains. Gamma frailty leaves 0.6 of it, and a rise with each event leaves 0.
ALPHA_TO_CONFIRM, SHARE_TO_CONFIRM = 0.2, 0.25

# Comparisons of groups, and dependence.

# Effective events, or survivors, in a group. With fewer, a Wald interval for a difference covers
# too seldom, and the likelihood ratio takes its place.
FEW_FOR_WALD = 10.0
# Of one subject, in that likelihood ratio. A half is conservative, and none rejects too often.
CONTINUITY_CORRECTION = 1 / 6
# Events that each group should expect in a log-rank test, as in any chi-squared test.
FOR_LOG_RANK = Needs(events=5.0)
# The supremum test pools the groups, so it needs the events of one value and no survivors.
FOR_A_SUPREMUM = Needs(events=FOR_A_VALUE.events)
# The share of its expected events by which a group's follow-up is judged in that test.
BULK_OF_EVENTS = 2 / 3
# Subjects' worth of variance in a group, along the direction of a Wald test that has least.
FEW_BETWEEN_POINTS = 0.3
# Effective subjects outside a gap's largest tie. With fewer, the interval for tau is too short.
FOR_TAU = Needs(events=10.0)
# Two data sets hold the same subjects in the same order if their records disagree at most this
# often, relative to records that are one row apart. A few corrections then do no harm.
CORRECTED_RECORDS = 0.2
# With common ids it is enough that more agree than by chance, by this many roots of their number,
# which is about three standard errors. A later cut of one study's data is recognised so.
AGREEMENT_BY_ID = 2.0
# With neither, equal records must be this many times as common as chance explains, and more
# numerous still by the second number.
EQUAL_RECORDS = 10, 5

# Figures.

# A tail that rests on few subjects is marked if it takes up this share of the time axis, or if the
# curve moves in it by this share of its scale. Nearly every curve ends in a shorter, flatter one.
LONG_TAIL, MOVING_TAIL = 0.25, 0.1


def positivity_threshold(size: float) -> float:
    """The value of G below which follow-up of ``size`` subjects is too sparse to rely on.

    There only a handful remain, or one subject's weight can move the estimate by more than a
    standard error. Follow-up that keeps a large part of a small sample is never too sparse.
    """
    size = max(size, 1.0)
    return float(min(max(FEW_SUBJECTS / size, 1 / np.sqrt(size)), 0.3))


def well_followed_threshold(size: float) -> float:
    """The value of G, at a last event, that leaves little probability beyond that event."""
    return max(positivity_threshold(size), MANY_SUBJECTS / size)
