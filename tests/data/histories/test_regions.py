"""The option that a message about regions suggests can be typed in any shell."""

import pytest

from pareto import InputError
from pareto.data.histories.regions import Offer, choose


@pytest.mark.parametrize(
    ("name", "typed"),
    [("DE-LU", "DE-LU"), ("HUD VL", '"HUD VL"'), ("A&B", '"A&B"'), ("A$B", "'A$B'")],
)
def test_a_region_is_put_in_double_quotes_unless_a_shell_would_expand_it(name, typed):
    with pytest.raises(InputError) as refusal:
        choose(None, [Offer("price", frozenset({name, "ZONE"}), "area")], "prices.csv")
    assert str(refusal.value).endswith(f"as in --set region={typed}.")


def test_a_pair_of_regions_is_put_in_double_quotes():
    offers = [Offer("price", frozenset({"SE4"}), "a"), Offer("load", frozenset({"DE-LU"}), "b")]
    with pytest.warns(UserWarning, match='--set region="DE-LU, SE4"'):
        choose(None, offers, "prices.csv")
