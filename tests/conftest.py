import os
import threading

import pytest
from hypothesis import HealthCheck, settings

from geomcore.runtime.kernel import forced
from tests import shapes

# The tests have an X server of their own, whatever the desktop is.
os.environ.pop("WAYLAND_DISPLAY", None)
os.environ.pop("QT_QPA_PLATFORM", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _interpreted():
    """Interpreted kernels check their indices, so that is how tests run unless they ask."""
    with forced("interpreted"):
        yield


@pytest.fixture
def compiled():
    with forced("compiled"):
        yield


@pytest.fixture(autouse=True)
def _no_leaked_threads():
    before = set(threading.enumerate())
    yield
    left = [t.name for t in threading.enumerate() if t not in before]
    assert not [name for name in left if not name.startswith("kernel")]


@pytest.fixture(params=shapes.ALL, ids=lambda make: make.__name__)
def any_mesh(request):
    return request.param()


@pytest.fixture(params=shapes.MANIFOLDS, ids=lambda make: make.__name__)
def manifold(request):
    return request.param()


@pytest.fixture(params=shapes.SOLIDS, ids=lambda make: make.__name__)
def solid(request):
    return request.param()
