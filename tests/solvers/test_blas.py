import threadpoolctl

from pareto.runtime import blas
from pareto.runtime.run import Run


def threads(_=None):
    # Libraries that were loaded after the first run are not followed.
    return {each["num_threads"] for each in blas._controller().select(user_api="blas").info()}


def test_workers_have_one_thread_and_the_users_setting_comes_back():
    with threadpoolctl.threadpool_limits(2, "blas"):
        assert Run().map(threads, [0]) == [{1}]
        assert threads() == {2}
        first, second = blas.one_thread(), blas.one_thread()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
