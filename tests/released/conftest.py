import pytest

from tests.released.helpers import SAMPLES


@pytest.fixture(params=sorted(SAMPLES.glob("[0-9]*")), ids=lambda folder: folder.name)
def release(request):
    """The folder of one release's samples."""
    return request.param
