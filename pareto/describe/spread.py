"""Prices summarised over the scenarios."""

import numpy as np
import pandas as pd

# The probability below the low end of a spread, and above its high end.
TAIL = 0.05


def spread(labels: pd.DataFrame, amounts: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The distinct rows of `labels`, and for each the prices' `mean`, their mean `weighted` as in
    the duals, and the quantiles `low` and `high`. Scenarios that have no price do not count."""
    groups = np.zeros(len(labels), dtype=int)
    if labels.shape[1]:
        groups = labels.groupby(list(labels), sort=False, dropna=False).ngroup().to_numpy()
    distinct = labels.iloc[np.unique(groups, return_index=True)[1]].reset_index(drop=True)
    rows = pd.DataFrame({"probability": 1.0, "weight": 1.0, **amounts, "group": groups})
    rows = rows.dropna(subset="price").sort_values("price")
    group, price = rows["group"], rows["price"]
    shares = rows[["probability", "weight"]]
    shares = shares / shares.groupby(group).transform("sum")
    reached = shares["probability"].groupby(group).cumsum() + 1e-10
    facts = {
        "mean": (shares["probability"] * price).groupby(group).sum(),
        "weighted": (shares["weight"] * price).groupby(group).sum(),
        "low": price.where(reached >= TAIL).groupby(group).min(),
        "high": price.where(reached >= 1 - TAIL).groupby(group).min(),
    }
    return distinct, pd.DataFrame(facts).reindex(distinct.index)
