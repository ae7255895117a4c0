import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isorisk import InputError
from isorisk.limits.constraint import Constraint, limit_of_goal, on_dose_scale, parse_constraint, parse_limit
from isorisk.limits.grammar import parse_goal


@pytest.mark.parametrize(
    "text",
    [
        "V40Gy <= 30%",
        "v40<30",
        "V40GyRBE <= 30%",
        "V4000cGy ≤ 30 %",
        "V4000 < 30",
        "D30% < 40 Gy",
        "D30<4000cGy",
        "V40Gy[%] <= 30",
        "D30%[Gy] <= 40",
        "D30%[cGy] <= 4000",
        "V40,0Gy =< 30,00%",
        " V_40 Gy (%) ⩽ 30\u00a0% ",
    ],
)
def test_every_spelling_is_one_constraint(text):
    assert parse_constraint(text) == Constraint(40, 0.3)
    assert parse_constraint(text).text == "V40Gy <= 30%"


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("V42,5Gy<=7,25%", "V42.5Gy <= 7.25%"),
        ("V45Gy < 195 cm³", "V45Gy <= 195cc"),
        ("D2cc[Gy] <= 70", "V70Gy <= 2cc"),
        ("V60 <= 0", "V60Gy <= 0%"),
        ("D100% < 45Gy", "V45Gy <= 99.9%"),
        ("v40gy eqd2<0.5%", "V40Gy EQD2 <= 0.5%"),
        ("mean dose < 2600 cGy", "Dmean <= 26Gy"),
        ("Maximum dose < 54Gy", "Dmax <= 54Gy"),
        ("V40Gy < 1.2340cc", "V40Gy <= 1.2340cc"),
        ("Max[Gy] <= 45", "Dmax <= 45Gy"),
    ],
)
def test_canonical_form(text, canonical):
    assert parse_limit(text).text == canonical


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not one dose-volume constraint"),
        ("V40Gy <= 30% and V50Gy <= 10%", "not one dose-volume constraint"),
        ("V-40Gy <= 30%", "not one dose-volume constraint"),
        ("V40Gy >= 30%", "upper limit"),
        ("V40Gy <= 130%", "cannot exceed 100%"),
        ("V40Gy <= 0.3", "could be a fraction"),
        ("V200 <= 30%", "Gy or cGy"),
        ("V4000Gy <= 30%", "is it cGy"),
        ("V4,000cGy <= 30%", "thousands separator"),
        ("V95% <= 30%", "Give it in Gy"),
        ("V40Gy <= 30Gy", "where the volume belongs"),
        ("V40Gy[cc] <= 30%", "two different units"),
        ("V4 0 <= 30", "space inside a number"),
        ("Dmean <= 26Gy", "not a point on the dose-volume plane"),
    ],
)
def test_doubtful_text_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_constraint(text)


@given(st.integers(0, 12_000), st.integers(0, 10_000), st.booleans(), st.booleans())
def test_the_canonical_form_reads_back(centigray, hundredths, absolute, eqd2):
    constraint = Constraint(centigray / 100, hundredths / (100 if absolute else 10_000), absolute, eqd2)
    assert parse_constraint(constraint.text) == constraint


def test_dose_scales_are_never_mixed_silently():
    limit, warnings = on_dose_scale(Constraint(40, 0.3), eqd2=True)
    assert limit.text == "V40Gy EQD2 <= 30%"
    assert "read as EQD2" in warnings[0]
    with pytest.raises(InputError, match="physical dose"):
        on_dose_scale(limit, eqd2=False)


DOSES = st.sampled_from(["40", "40Gy", "42,5 GyRBE", "4000cGy", "4000", "54 CGE"])
VOLUMES = st.sampled_from(["30", "7.25%", "100%", "2cc", "0,03 cm³"])


@settings(derandomize=True)
@given(
    st.sampled_from(
        ["V{d} < {v}", "D{v} ≤ {d}", "CV{d} >= {v}", "DC{v} =< {d}", "Maximum dose < {d}", "mean<{d}"]
    ),
    DOSES,
    VOLUMES,
    st.booleans(),
)
def test_a_goal_and_a_constraint_agree(form, dose, volume, eqd2):
    text = form.format(d=dose + (" EQD2" if eqd2 else ""), v=volume)
    goal = parse_goal([], "Rectum", text, alpha_beta="3" if eqd2 else "")
    assert limit_of_goal(goal) == parse_limit(text) == parse_limit(goal.objective)


def test_a_bare_dose_that_may_be_in_thousands_is_refused_in_a_goal():
    with pytest.raises(InputError, match="thousands separator"):
        parse_goal([], "Cord", "Dmax < 4,500")
