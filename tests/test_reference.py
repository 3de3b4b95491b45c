"""The docstrings and docs/api.md leave nothing out, and describe nothing that is gone."""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import BaseEstimator

import skfda_density
from skfda_density.datasets import make_beta_pairs, make_sensor_network

PACKAGES = {
    found.name: importlib.import_module(f"skfda_density.{found.name}")
    for found in pkgutil.iter_modules(skfda_density.__path__)
    if not found.name.startswith("_")
}
PUBLIC = {
    f"{title}.{name}": getattr(package, name)
    for title, package in PACKAGES.items()
    for name in package.__all__
}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}
ESTIMATORS = {name: kind for name, kind in CLASSES.items() if issubclass(kind, BaseEstimator)}
METHODS = {
    f"{title}.{name}": method
    for title, kind in CLASSES.items()
    for name, method in inspect.getmembers(kind, inspect.isroutine)
    if not name.startswith("_") and getattr(method, "__module__", "").startswith("skfda_density")
}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if name not in CLASSES} | METHODS
CALLABLES = FUNCTIONS | {n: kind for n, kind in CLASSES.items() if not issubclass(kind, Exception)}

G, F, _ = make_beta_pairs(24, n_outliers=(1, 1), n_points=101, random_state=0)
#: What ``fit`` takes, where that is neither densities nor pairs of them.
TRAINING = {
    "bivariate.JointOutlierDetector": [np.random.default_rng(0).random((6, 9, 9))],
    "monitoring.SensorMonitor": [make_sensor_network(2, 12, random_state=0)[0]],
    "densities.KernelDensityTransformer": [np.random.default_rng(0).random((24, 80))],
    "learning.DensityClassifier": [G, np.arange(24) % 2],
    "learning.ScalarOnDensityRegressor": [G, np.arange(24.0)],
    "regression.FrechetRegressor": [np.arange(24.0), F],
    "regression.FrechetSelector": [{"x": np.arange(24.0)}, F],
}


def section(thing, title):
    """The indented text under a heading of a Google-style docstring."""
    text = inspect.cleandoc(thing.__doc__ or "") + "\n"
    found = re.search(rf"^{title}:\n((?: {{4}}.*\n|\n)+)", text, re.MULTILINE)
    return found[1] if found else ""


def entries(thing, title):
    """The names that a section describes."""
    return sorted(re.findall(r"^ {4}\*{0,2}(\w+):(?: |\n {8})\S", section(thing, title), re.M))


def fitted(name):
    estimator = ESTIMATORS[name]()
    y = inspect.signature(estimator.fit).parameters.get("y")
    return estimator.fit(*TRAINING.get(name, [G, F] if y and y.default is y.empty else [G]))


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_a_docstring_starts_with_a_sentence(name):
    assert re.match(r"\S.*\.$", (PUBLIC | METHODS)[name].__doc__ or "", re.MULTILINE)


@pytest.mark.parametrize("name", CALLABLES)
def test_the_documented_arguments_are_those_of_the_signature(name):
    arguments = inspect.signature(CALLABLES[name]).parameters.keys() - {"self"}
    assert entries(CALLABLES[name], "Args") == sorted(arguments)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_result_is_documented_if_and_only_if_there_is_one(name):
    returns = inspect.signature(FUNCTIONS[name]).return_annotation not in (None, "None")
    assert bool(section(FUNCTIONS[name], "(?:Returns|Yields)").strip()) == returns


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_documented_attributes_are_those_that_fit_leaves(name):
    present = [each for each in dir(fitted(name)) if re.fullmatch(r"[^_]\w*_", each)]
    assert entries(ESTIMATORS[name], "Attributes") == present


def test_the_api_page_has_a_line_for_each_public_name_under_its_package():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    listed = [
        f"{part.split()[0]}.{name}"
        for part in page.split("\n## ")[1:]
        for name in re.findall(r"^\| `(\w+)` \| \S.* \|$", part, re.MULTILINE)
    ]
    assert sorted(listed) == sorted(PUBLIC)
