"""Equations (1) to (17) of the paper, in plain loops that share nothing with the model."""

from itertools import groupby

import pytest
from scipy.stats import norm

SLACK = 1e-5


def normal_cvar(customers, confidence=0.975, volatility=0.02):
    """By numerical integration of the tail."""
    tail = norm.expect(lb=norm.ppf(confidence), conditional=True)
    return {c.customer: c.participation * (1 + volatility * tail) for c in customers.itertuples()}


def check(tables, point, cvar, minutes=30):
    """Assert that the point is feasible and that its objectives are true."""
    reduction, on = point["reduction"].to_dict(), point["on"].round().to_dict()
    periods = tables["periods"].sort_values("period")
    pay = {(row.program, row.period): row.incentive for row in tables["incentives"].itertuples()}
    customers = list(tables["customers"].itertuples())
    for c in customers:
        before = 0
        for t in periods.period:
            now, u = reduction[c.customer, t], on[c.customer, t]
            assert c.min_kw * u - SLACK <= now <= c.max_kw * u + SLACK, "(3), (4)"
            assert now - before <= c.ramp_up_kw_per_min * minutes + SLACK, "(5)"
            assert before - now <= c.ramp_down_kw_per_min * minutes + SLACK, "(6)"
            before = now
        assert runs_are_long_enough([on[c.customer, t] for t in periods.period], c), "(7), (8)"
    cost = tolerance = 0
    for p in periods.itertuples():
        shares = {c: reduction[c.customer, p.period] * on[c.customer, p.period] for c in customers}
        assert sum(shares.values()) == pytest.approx(p.scheduled_kw, abs=SLACK), "(2)"
        cost += sum(pay[c.program, p.period] * kw for c, kw in shares.items())
        risk = sum(pay[c.program, p.period] * kw * cvar[c.customer] for c, kw in shares.items())
        if p.scheduled_kw:
            tolerance = max(tolerance, risk / (p.price * p.scheduled_kw))
    assert list(point.values) == pytest.approx([cost, tolerance], rel=1e-7), "(1), (15), (17)"


def runs_are_long_enough(statuses, customer):
    rested = [0] * customer.min_down_periods + list(statuses)
    runs = [(status, len(list(run))) for status, run in groupby(rested)]
    return all(
        length >= (customer.min_up_periods if status else customer.min_down_periods)
        for status, length in runs[:-1]
    )
