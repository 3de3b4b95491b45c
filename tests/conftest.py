import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_limits


def pytest_configure():
    # The tests' matrices are small. On a busy machine, threads that wait for each other make
    # their linear algebra up to thirty times slower. The limit needs the libraries loaded.
    threadpool_limits(1, user_api="blas")
