"""A fitted Cox model with the formula behind it, and words for the ways in which it can fail."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from gaptools._base.errors import DataError
from gaptools._base.newton import NoInformation
from gaptools._data.wording import listing, show
from gaptools._estimators.formulas import Design
from gaptools._kernels.cox import Sandwich

TieMethod: TypeAlias = Literal["efron", "breslow"]


@dataclass(frozen=True, eq=False)
class Model(Sandwich):
    """The fit to the terms of ``design``, with its robust variance."""

    design: Design

    @property
    def separation(self) -> str:
        """The reason why some coefficients have no estimate."""
        infinite = listing(np.array(self.design.terms)[self.cox.infinite])
        return (
            f"the coefficient of {infinite} runs off to infinity (separation), as when a level has "
            "no event; merge levels, or drop the term"
        )

    def refuse_separation(self) -> None:
        if self.cox.infinite.any():
            raise DataError(f"This fit cannot answer: {self.separation}.")


@contextmanager
def in_words(terms: Sequence[str], event: str) -> Iterator[None]:
    """Name a term on which the data hold no information."""
    try:
        yield
    except NoInformation as flat:
        term, others = show(terms[flat.column]), [terms[j] for j in flat.others]
        if others:
            raise DataError(
                f"The term {term} is collinear with {listing(others)}, so their effects cannot be "
                "told apart. Take one of them out of the formula."
            ) from None
        advice = "Take it out of the formula."
        if "C(episode)" in term:
            advice = "Pool the later gaps, as in C(minimum(episode, 2))."
        raise DataError(
            f"The term {term} is constant among those at risk at each {event}, so its effect "
            f"cannot be estimated. {advice}"
        ) from None
