"""What the reruns of the published tables share."""

from collections.abc import Mapping, Sequence

import pandas as pd


def as_cells(
    summary: pd.DataFrame,
    labels: Mapping[str, object],
    statistics: Sequence[str],
    scale: float = 1,
) -> pd.DataFrame:
    """One row for each number of a published table: our figure and its Monte Carlo error."""
    return pd.concat(
        pd.DataFrame(
            {
                **labels,
                "statistic": statistic,
                "ours": scale * summary[statistic].to_numpy(),
                "error": scale * summary[f"{statistic}_error"].to_numpy(),
                "left_out": summary["not_estimable"].to_numpy(),
            }
        )
        for statistic in statistics
    ).reset_index(drop=True)
