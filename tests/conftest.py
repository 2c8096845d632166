import pytest

from asiangrid.pricing.models import base


@pytest.fixture(autouse=True)
def forget_new_models():
    """Defining a model registers it, and other tests list the models."""
    known = set(base.MODELS)
    yield
    for name in set(base.MODELS) - known:
        del base._REGISTRY[name]
