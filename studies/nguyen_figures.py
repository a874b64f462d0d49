"""Figs. 2 to 6 of Nguyen and Le (2015), from the tables of optima."""

import pandas as pd
from matplotlib.figure import Figure

from pareto import plots

# (contracts, battery) at the base retail price.
CASES = {
    "Contracts and battery": (True, True),
    "No contracts": (False, True),
    "No battery": (True, False),
}
SWEEPS = {
    "retail_price": "Retail price ($/MWh)",
    "price_factor": "Price factor p",
    "quantity_factor": "Quantity factor q",
}
PAYMENTS = {
    "gain": "Gain from contracts",
    "curtailment_payments": "Curtailment payments",
    "shifting_payments": "Shifting payments",
}
OBJECTIVES = {"expected_profit": "Expected profit", "cvar": "CVaR"}
AVERSION = "Risk aversion β"


def case_of(risk: pd.DataFrame, name: str) -> pd.DataFrame:
    contracts, battery = CASES[name]
    return risk[
        (risk.retail_price == 55) & (risk.contracts == contracts) & (risk.battery == battery)
    ]


def payments(sweeps: dict[str, pd.DataFrame], names: list[str]) -> Figure:
    with plots.styled():
        figure, _ = plots.figure(len(names), 2.8, grid=(1, len(names)))
        for ax, name in zip(figure.axes, names, strict=True):
            for place, (column, label) in enumerate(PAYMENTS.items()):
                ax.plot(
                    sweeps[name][name], sweeps[name][column], label=label, **plots.series(place)
                )
            ax.set(xlabel=plots.plain(SWEEPS[name]), ylabel=plots.plain("Expected amount ($)"))
        plots.legend(figure)
    return figure


def trade_offs(risk: pd.DataFrame) -> Figure:
    cases = risk[risk.battery].groupby(["retail_price", "contracts"], sort=False)
    with plots.styled():
        figure, _ = plots.figure(2, grid=(2, 2))
        for ax, ((price, contracts), rows) in zip(figure.axes, cases, strict=True):
            for place, (column, label) in enumerate(OBJECTIVES.items()):
                ax.plot(rows.beta, rows[column], label=label, **plots.series(place))
            title = f"{price} $/MWh, {'with' if contracts else 'no'} contracts"
            ax.set(title=plots.plain(title), xlabel=AVERSION, ylabel=plots.plain("Profit ($)"))
        plots.legend(figure)
    return figure


def resources(risk: pd.DataFrame) -> Figure:
    with plots.styled():
        figure, axes = plots.figure(2, grid=(1, 2))
        for ax, (column, label) in zip(axes, OBJECTIVES.items(), strict=True):
            for place, name in enumerate(CASES):
                rows = case_of(risk, name)
                ax.plot(rows.beta, rows[column], label=name, **plots.series(place))
            ax.set(xlabel=AVERSION, ylabel=plots.plain(f"{label} ($)"))
        plots.legend(figure)
    return figure


def bids(risk: pd.DataFrame) -> Figure:
    betas = sorted(set(risk.beta))
    shown = sorted({betas[0], betas[len(betas) // 2], betas[-1]})
    with plots.styled():
        figure, axes = plots.figure(grid=(len(shown), 1), sharex=True, sharey=True)
        for ax, beta in zip(axes, shown, strict=True):
            for place, name in enumerate(list(CASES)[:2]):
                row = case_of(risk, name).set_index("beta").loc[beta]
                ax.plot(row.periods, row.bids, label=name, **plots.series(place))
            ax.axhline(0, color="0.6", linewidth=0.5, zorder=0)
            ax.set(title=f"β = {beta:g}", ylabel="Day-ahead sale (MW)")
        axes[-1].set_xlabel("Hour")
        plots.legend(figure)
    return figure
