"""A solution as labelled tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from pareto import Problem

from ..common.arrays import Floats, Integers
from ..common.solutions import readings
from ..common.tables import tidy
from .model import Microgrid
from .uncertainty import wind_power


class Report:
    """Called with a solution. Second-stage quantities are means, unless listed by scenario."""

    def __init__(self, grid: Microgrid, problem: Problem) -> None:
        self.case, self.scenarios, self.blocks = grid.case, grid.scenarios, problem.variables
        self.probabilities = grid.scenarios.probability.values
        self.labels = grid.scenarios.scenario.values
        self.items = readings(grid.model, problem, grid.items)
        self.wind = wind_power(grid.scenarios.wind_speed, grid.case.turbines).sum("turbine")

    def __call__(self, x: Floats) -> dict[str, pd.DataFrame]:
        money = {name: item(x) for name, item in self.items.items()}
        by_scenario = pd.DataFrame(money)
        curtailments, shifts = self._curtailments(x), self._shifts(x)
        tables = {
            "bids": self._bids(x),
            "contracts": self._contracts(x, curtailments, shifts),
            "dispatch": self._dispatch(x, curtailments, shifts),
            "generators": self._generators(x),
            "batteries": self._batteries(x),
            "profit": pd.DataFrame(
                {"item": list(money), "expected": self.probabilities @ by_scenario.to_numpy()}
            ),
            "scenarios": pd.DataFrame(
                {
                    "scenario": self.labels,
                    "probability": self.probabilities,
                    "profit": by_scenario.sum(axis=1),
                    **money,
                }
            ),
            "curtailments": curtailments,
            "shifts": shifts,
        }
        return {name: table for name, table in tables.items() if len(table.columns)}

    def _take(self, name: str, x: Floats) -> Floats:
        return self.blocks[name].take(x)

    def _counts(self, name: str, x: Floats) -> Integers:
        return self._take(name, x).round().astype(np.int64)

    def _mean(self, values: Floats | xr.DataArray) -> Floats:
        return np.tensordot(self.probabilities, np.asarray(values), 1)

    def _bids(self, x: Floats) -> pd.DataFrame:
        bid, delivery = self._take("bid", x), self._take("delivery", x)
        return pd.DataFrame(
            {
                "period": self.case.periods,
                "bid_mw": bid,
                "delivery_mw": self._mean(delivery),
                "deviation_mw": self._mean(np.abs(delivery - bid)),
                "day_ahead_price": self._mean(self.scenarios.day_ahead_price),
                "real_time_price": self._mean(self.scenarios.real_time_price),
            }
        )

    def _dispatch(self, x: Floats, curtailed: pd.DataFrame, shifts: pd.DataFrame) -> pd.DataFrame:
        periods = self.case.periods
        table = pd.DataFrame(
            {
                "period": periods,
                "load_mw": self._mean(self.scenarios.load_mw),
                "wind_mw": self._mean(self.wind),
                "spill_mw": self._mean(self._take("spill", x)),
                "shed_mw": self._mean(self._take("shed", x)),
                "delivery_mw": self._mean(self._take("delivery", x)),
            }
        )
        if "on" in self.blocks:
            table["generation_mw"] = self._mean(self._output(x)).sum(axis=1)
        if "charge" in self.blocks:
            net = self._take("discharge", x) - self._take("charge", x)
            table["battery_mw"] = self._mean(net).sum(axis=1)
        for name, events, when in (
            ("curtailed_mw", curtailed, "period"),
            ("shifted_mw", shifts, "period"),
            ("recovered_mw", shifts, "recovery_period"),
        ):
            if len(events.columns):
                expected = (self._chances(events) * events["quantity_mw"]).groupby(events[when])
                table[name] = expected.sum().reindex(periods, fill_value=0.0).to_numpy()
        return table

    def _output(self, x: Floats) -> Floats:
        units = self.case.generators
        output = self._take("on", x) * units.min_mw.values
        if "segment" not in self.blocks:
            return output
        owned = self.case.segments.owner.values[:, None] == units.generator.values
        return output + self._take("segment", x) @ owned

    def _generators(self, x: Floats) -> pd.DataFrame:
        if "on" not in self.blocks:
            return pd.DataFrame()
        values = {"output_mw": self._output(x), "probability_on": self._take("on", x)}
        return self._by_unit(self.case.generators.generator, values)

    def _batteries(self, x: Floats) -> pd.DataFrame:
        if "charge" not in self.blocks:
            return pd.DataFrame()
        values = {
            "charge_mw": self._take("charge", x),
            "discharge_mw": self._take("discharge", x),
            "soc": self._take("stored", x) / self.case.batteries.capacity_mwh.values,
        }
        return self._by_unit(self.case.batteries.battery, values)

    def _by_unit(self, units: xr.DataArray, values: dict[str, Floats]) -> pd.DataFrame:
        means = {name: self._mean(array).T for name, array in values.items()}
        return tidy([units.to_index(), self.case.periods], **means)

    def _contracts(self, x: Floats, curtailed: pd.DataFrame, shifts: pd.DataFrame) -> pd.DataFrame:
        parts = []
        for kind, offers, events in (
            ("curtailment", self.case.curtailment, curtailed),
            ("shifting", self.case.shifting, shifts),
        ):
            if len(events.columns):
                part = _describe(offers, slice(None))
                part.insert(0, "kind", kind)
                part["scheduled"] = self._counts(f"{kind}_scheduled", x) > 0
                chances = self._chances(events).groupby([events["contract"], events["period"]])
                keys = pd.MultiIndex.from_frame(part[["contract", "period"]])
                part["probability_deployed"] = chances.sum().reindex(keys, fill_value=0.0).values
                parts.append(part)
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    def _chances(self, events: pd.DataFrame) -> pd.Series:
        return events["scenario"].map(pd.Series(self.probabilities, self.labels)).astype(float)

    def _curtailments(self, x: Floats) -> pd.DataFrame:
        """Of the scheduled offers in a pool, the first in the table are the ones deployed."""
        if "curtailed" not in self.blocks:
            return pd.DataFrame()
        offers, scheduled = self.case.curtailment, self._counts("curtailment_scheduled", x)
        pool = self.case.pools.indexes["pool"].get_indexer(offers.pool.values)
        rank = pd.Series(scheduled).groupby(pool).cumsum().to_numpy()
        scenario, offer = np.nonzero(scheduled & (rank <= self._counts("curtailed", x)[:, pool]))
        return self._events(offers, scenario, offer)

    def _shifts(self, x: Floats) -> pd.DataFrame:
        if "shifted" not in self.blocks:
            return pd.DataFrame()
        scenario, offer, arrival = np.array(sorted(self._moves(x)), dtype=int).reshape(-1, 3).T
        return self._events(self.case.shifting, scenario, offer).assign(recovery_period=arrival)

    def _moves(self, x: Floats) -> Iterator[tuple[int, int, int]]:
        """Each lot's departures paired with its arrivals, by short moves and none of length 0."""
        from scipy.optimize import linear_sum_assignment

        if "recovered" not in self.blocks:
            return
        offers, slots = self.case.shifting, self.case.slots
        deployed, recovered = self._counts("shifted", x), self._counts("recovered", x)
        leaves, arrives = offers["at"].values, slots["at"].values
        for lot in np.unique(offers.lot.values):
            own_offers, own_slots = offers.lot.values == lot, slots.lot.values == lot
            for scenario in np.flatnonzero(deployed[:, own_offers].any(axis=1)):
                departing = np.flatnonzero(deployed[scenario] * own_offers)
                arrivals = np.repeat(arrives, recovered[scenario] * own_slots)
                lengths = (leaves[departing, None] - arrivals) ** 2.0
                pairs = linear_sum_assignment(np.where(lengths > 0, lengths, np.inf))
                for offer, slot in zip(*pairs, strict=True):
                    yield int(scenario), departing[offer], arrivals[slot]

    def _events(self, offers: xr.Dataset, scenario: Integers, offer: Integers) -> pd.DataFrame:
        events = _describe(offers, offer)
        events.insert(0, "scenario", self.labels[scenario])
        return events


def _describe(offers: xr.Dataset, rows: slice | Integers) -> pd.DataFrame:
    sources = {"contract": "contract", "period": "at", "quantity_mw": "quantity_mw"}
    return pd.DataFrame({name: offers[source].values[rows] for name, source in sources.items()})
