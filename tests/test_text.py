import pytest

from pareto.base.text import grid, numbers, share, shortened


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([2163751.2, 2316479.57], ["2,163,751", "2,316,480"]),
        ([1e9 + 0.25, 1e9 + 0.5], ["1,000,000,000.25", "1,000,000,000.50"]),
        ([-1e-12, 1.0, float("nan")], ["0", "1", "-"]),
        ([1e-9, 2.5e-9], ["1.000e-09", "2.500e-09"]),
        ([0.3371814], ["0.337181"]),
        ([float("inf"), 0], ["inf", "0"]),
    ],
)
def test_numbers_show_what_differs(values, texts):
    assert numbers(values) == texts


def test_a_small_gap_does_not_read_as_none():
    assert [share(value) for value in (0, 2e-6, 0.0123, 12)] == ["0%", "0.0002%", "1.23%", "1200%"]


def test_a_wide_grid_continues_below():
    assert grid([["", "aaa", "bbb"], ["x\x1b", "1", "2"]], 9) == (
        "    aaa\nx     1\n\n    bbb\nx     2"
    )


def test_long_tables_keep_both_ends():
    rows = [[text] for text in "habcde"]
    assert [row[0] for row in shortened(rows, 3)] == ["h", "a", "b", "...", "e"]
