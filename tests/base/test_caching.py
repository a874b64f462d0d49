import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import pareto
from pareto.base.caching import cached_property


class Meeting:
    def __init__(self, barrier):
        self.barrier = barrier

    @cached_property
    def value(self):
        self.barrier.wait(20)
        return object()


def test_two_instances_compute_at_the_same_time():
    barrier = threading.Barrier(2)
    pair = [Meeting(barrier), Meeting(barrier)]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda each: each.value, pair)
    assert first is not second
    assert [each.value for each in pair] == [first, second]


def test_threads_that_race_get_one_value():
    shared = Meeting(threading.Barrier(2))
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda each: each.value, [shared, shared])
    assert first is second is shared.value


def test_row_sizes_are_the_largest_magnitudes():
    problem = pareto.Problem.from_matrices([[1, 1]], [[1, -5], [0, 0], [0.5, 0]], row_upper=1)
    assert problem.row_sizes.tolist() == [5, 0, 0.5]
    assert pareto.Problem.from_matrices([[1, 1]], np.zeros((0, 2))).row_sizes.size == 0
