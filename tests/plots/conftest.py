import pytest


@pytest.fixture(scope="module")
def rough_figures():
    """Here figures are saved just as a user gets them."""
