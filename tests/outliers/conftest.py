import pytest

from skfda_density import outliers


@pytest.fixture(params=outliers.__all__)
def detector(request):
    return getattr(outliers, request.param)()
