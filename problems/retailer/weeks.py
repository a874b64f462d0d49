"""The paper's 32 weeks and their peak hours."""

import pandas as pd

# The month in which each run of weeks starts, on its first Monday, and the number of weeks.
SEASONS = {1: 12, 6: 17, 12: 3}
WINTER = (6, 7, 8, 9)
# Hours of the day, from and to.
SUMMER_PEAK = ((11, 21),)
WINTER_PEAK = ((6, 10), (16, 22))


def mondays(year: int) -> list[pd.Timestamp]:
    return [
        monday
        for month, count in SEASONS.items()
        for monday in pd.date_range(pd.Timestamp(year, month, 1), periods=count, freq="W-MON")
    ]


def month_of(monday: pd.Timestamp) -> int:
    """The month that holds most of the week's working days."""
    return (monday + pd.Timedelta(days=2)).month


def peak_starts(day: pd.Timestamp, monday: pd.Timestamp, interval: pd.Timedelta) -> pd.Index:
    """The starts of a day's peak intervals, by the season of its week."""
    windows = WINTER_PEAK if month_of(monday) in WINTER else SUMMER_PEAK
    starts = pd.date_range(day, day + pd.Timedelta(days=1), freq=interval, inclusive="left")
    hours = [hour for start, end in windows for hour in range(start, end)]
    return starts[starts.hour.isin(hours)]
