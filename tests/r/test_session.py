import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from skfda import FDataGrid

from skfda_density.r import to_fdata


def test_without_rpy2_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "rpy2", None)
    with pytest.raises(ImportError, match=r"needs rpy2.*pip install rpy2"):
        to_fdata(FDataGrid([[1, 2, 3]]))


def test_without_r_the_module_imports_and_every_call_says_what_to_install(tmp_path):
    script = """
import sys
from skfda_density.r import from_fd
assert "rpy2" not in sys.modules
for _ in range(2):
    try:
        from_fd(None)
    except ImportError as error:
        print(error)
"""
    # rpy2 looks for R in R_HOME and on the PATH.
    environment = {**os.environ, "PATH": str(tmp_path)}
    environment.pop("R_HOME", None)
    result = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
    )
    assert result.stdout.count("Install R") == 2


def test_a_wrong_r_home_is_an_error_and_not_the_end_of_the_process(r, monkeypatch, tmp_path):
    monkeypatch.setenv("R_HOME", str(tmp_path))
    with pytest.raises(ImportError, match="but R is not there"):
        to_fdata(FDataGrid([[1, 2, 3]]))


def test_another_thread_is_refused_before_it_can_crash_r():
    with ThreadPoolExecutor() as pool, pytest.raises(RuntimeError, match="main thread"):
        pool.submit(to_fdata, FDataGrid([[1, 2, 3]])).result()
