import numpy as np
import pytest
from matplotlib.image import imread

from pareto import plots
from tests.made_up_fronts import front_of


@pytest.mark.parametrize("last", [12.86e6, 12.95e6, 13.01e6])
def test_a_long_tick_label_at_the_end_stays_on_the_page(last, tmp_path):
    fronts = {"a": front_of([[9.7e6, 9e6], [last, 1e6]])}
    [file] = plots.save_figure(plots.plot_fronts(fronts, centroids=True), tmp_path / "a.png")
    image = imread(file)
    assert np.all(image[:, [0, -1]] == 1) and np.all(image[[0, -1]] == 1)
