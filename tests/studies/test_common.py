from studies.common import Output
from tests.batch.knapsack import build, exact_front, found


def test_a_front_is_kept_for_the_same_model_and_settings_only(tmp_path):
    def front(capacity, points):
        return Output(tmp_path, quick=False).front(build(capacity), points=points)

    first = front(30, "all")
    assert found(first) == exact_front(30)
    assert front(30, "all").solves == first.solves
    assert found(front(40, "all")) == exact_front(40)
    assert len(front(30, 2)) == 2
