import numpy as np

from isorisk.results import Interval
from isorisk.wording import percent, points, ratio, shown_change


def number(text):
    return float(text.replace("−", "-").strip("<%"))


def test_a_ratio_is_never_rounded_up_to_1():
    for value in np.linspace(0.9, 1.1, 2001):
        assert (number(ratio(value)) < 1) == (value < 1 - 1e-9)


def test_rounding_hides_neither_a_small_risk_nor_the_sign_of_a_change():
    for size in np.geomspace(2e-5, 1, 500):
        assert number(percent(size)) > 0
        assert number(points(-size)) < 0 < number(points(size))


def test_a_change_is_the_difference_of_the_two_risks_as_printed():
    for before, after in np.random.default_rng(0).uniform(0.001, 1, (500, 2)):
        change = Interval(estimate=after - before, lower=after - before - 1e-4, upper=after - before + 1e-4)
        shown = shown_change(Interval(estimate=before), Interval(estimate=after), change)
        assert number(shown.estimate) == round(number(percent(after)) - number(percent(before)), 1)
