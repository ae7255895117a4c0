"""Every public function and class says what it is for, names its parameters, and shows an example that runs."""

import doctest
import inspect
import re

import pytest

import isorisk
from isorisk.simulation.spheres import pelvis, sphere_anatomy

# The classes whose methods are the product's interface. The others are values, which their own docstring shows.
WITH_METHODS = (
    "Anatomy",
    "Cohort",
    "Dvh",
    "DvhModel",
    "DvhPrediction",
    "Model",
    "PublishedModel",
    "WholePlan",
)


def public():
    found = {name: getattr(isorisk, name) for name in isorisk.__all__ if not name.startswith("_")}
    for owner in WITH_METHODS:
        for name, member in vars(found[owner]).items():
            is_method = inspect.isfunction(member) or isinstance(member, classmethod)
            if is_method and not name.startswith(("_", "model_")):
                found[f"{owner}.{name}"] = getattr(found[owner], name)
    return found


PUBLIC = public()


@pytest.fixture(scope="module")
def given():
    """The names that every example may use. docs/reference/python.md opens with the same lines."""
    cohort = isorisk.demo_cohort()
    model = isorisk.fit(cohort, "Bladder", "GU grade >= 2", ["Age"], bootstrap=200)
    anatomy = sphere_anatomy(pelvis({"Bladder": 0.2, "Rectum": 0.1}))
    return {"isorisk": isorisk, "cohort": cohort, "model": model, "anatomy": anatomy}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs_and_gives_what_it_shows(name, given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__ or "", dict(given), name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert any(step.want for step in example.examples), "There is no example that shows a result."
    assert runner.run(example).failed == 0


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if inspect.isroutine(each)])
def test_every_parameter_is_described(name):
    described = re.findall(r"^ {4}(\w+):", inspect.getdoc(PUBLIC[name]).partition("Args:")[2], re.M)
    assert set(inspect.signature(PUBLIC[name]).parameters) - {"self"} <= set(described)
