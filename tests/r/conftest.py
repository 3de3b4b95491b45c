import pytest

from skfda_density.r._session import run, start


@pytest.fixture
def r():
    """Evaluate R code on keyword arguments, or skip without R and the named packages."""
    try:
        start()
    except ImportError as error:
        pytest.skip(str(error))

    def evaluate(code, needs=None, **values):
        if needs and not run(f"requireNamespace('{needs}', quietly = TRUE)")[0]:
            pytest.skip(f"The R package {needs} is not installed.")
        return run(code, values)

    return evaluate
