"""Formulas as people write them. Expected columns are computed by hand from the covariates."""

import decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gaptools as gt
from gaptools._estimators.formulas import design_of

N = 120
RNG = np.random.default_rng(1)
TABLE = pd.DataFrame(
    {
        "age": RNG.integers(30, 80, N),
        "income": RNG.integers(2_000_000, 9_000_000, N),
        "arm": RNG.choice(["placebo", "low", "high"], N),
        "ph.ecog": RNG.integers(0, 3, N),
        "smokes": RNG.random(N) < 0.5,
        "Intercept": RNG.normal(size=N),
    }
)
AGE, INCOME, ECOG = (TABLE[name].to_numpy(float) for name in ("age", "income", "ph.ecog"))
GAPS = RNG.exponential(1, (N, 2))


def study(**columns):
    return gt.GapData.from_gaps(GAPS, np.ones((N, 2)), covariates=TABLE.assign(**columns))


def design(formula, **columns):
    return design_of(study(**columns), formula, np.arange(N), episode=0)


def by_gap(formula, data=None, **options):
    data = data or study()
    rows = data._episodes()
    return design_of(data, formula, rows.subject, episode=rows.number, **options)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("I(age^2)", AGE**2),
        ("{2 * (age - 50)^2}", 2 * (AGE - 50) ** 2),
        ("log(age^2 + 1)", np.log(AGE**2 + 1)),
        ("I(income**3)", INCOME**3),
        ("I(income * income * income)", INCOME**3),
        ("I(age**-1)", 1 / AGE),
        ("income:I(income * income)", INCOME**3),
        ("sqrt(ph.ecog)", np.sqrt(ECOG)),
        ("I(PH.ECOG^2)", ECOG**2),
        ("I((age > 50) & smokes)", (AGE > 50) & TABLE["smokes"]),
        ("Intercept", TABLE["Intercept"]),
        ("I((age > 50) + (ph.ecog > 0))", np.sum([AGE > 50, ECOG > 0], axis=0)),
        ("I((age > 50) - (ph.ecog > 0) * (age > 60))", 1 * (AGE > 50) - (ECOG > 0) * (AGE > 60)),
        ("I(-(age > 50))", np.where(AGE > 50, -1, 0)),
        ("I(age * ~smokes)", np.where(TABLE["smokes"], 0, AGE)),
        ("I(~smokes + ~(age > 50))", 2 - TABLE["smokes"] - (AGE > 50)),
        ("I(smokes == FALSE)", ~TABLE["smokes"]),
    ],
)
def test_arithmetic_means_what_it_does_in_r(formula, expected):
    found = design(formula)
    assert_allclose(found.z, [np.asarray(expected, float)])
    assert_allclose(found.encode(found.pick(TABLE.iloc[7])), found.z[:, 7])


@pytest.mark.parametrize(
    ("formula", "spelling"),
    [
        ("age + age**2", "I(age**2)"),
        ("age + age^3", "I(age**3)"),
        ("age + age*age", "I(age**2)"),
        ("arm + age:age", "I(age**2)"),
        ("smokes*age*age", "I(age**2)"),
        ("log(age)^2", "I(log(age)**2)"),
        ("arm + ph.ecog^2", "I(ph.ecog**2)"),
        ("age/10", "I(age/10)"),
        ("2*age", "arithmetic inside I()"),
        ("arm + age - 50", "I(age-50)"),
        ("arm + income - age", "I(income-age)"),
        ("factor(ph.ecog)", "C(x)"),
        ("ns(age, 3)", "cr(x, df=3)"),
        ("age + cluster(arm)", "with_clusters"),
        ("age + frailty(arm)", "to_long()"),
        ("age + (1 | arm)", "to_long()"),
        ("I(age > 50 & income > 5)", "I((a > 1) & (b > 2))"),
        ("age|arm", "with * for both"),
        ("age--income", "Name each term"),
        ("(age + income)/2", "I((age + income)/2)"),
        ("I(40 < age < 60)", "I((a > 1) & (b > 2))"),
        ("log(age, income)", "log(x)/log(base)"),
        ("minimum(age, 60, income)", "minimum(a, b)"),
        ("bs(age, knots=c(40, 60))", "[40, 60]"),
    ],
)
def test_a_spelling_that_would_mean_something_else_gets_the_right_one(formula, spelling):
    with pytest.raises(gt.DataError) as error:
        design(formula)
    assert spelling in str(error.value).replace(" / ", "/")


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("(age + smokes)^2", ("age", "smokes", "age:smokes")),
        ("age*smokes - smokes - 1", ("age", "age:smokes")),
        ("C(ph.ecog)", ("C(ph.ecog)[T.1]", "C(ph.ecog)[T.2]")),
        ("C(arm, contr.sum)", ("C(arm, contr.sum)[S.high]", "C(arm, contr.sum)[S.low]")),
        ("C(age // 40)", ("C(age // 40)[T.1]",)),
        ("I(~smokes + (age > 50))", ("I(~smokes + (age > 50))",)),
    ],
)
def test_formulas_keep_their_usual_terms(formula, terms):
    assert design(formula).terms == terms


@pytest.mark.parametrize(
    "term",
    [
        *(
            f"{name}(age)"
            for name in ["log", "log2", "log10", "log1p", "sqrt", "abs", "I", "center", "scale"]
        ),
        *["exp(age / 50)", "minimum(age, 60)", "maximum(age, 60)", "where(age > 60, 1, 0)"],
        *["poly(age, 2)", "bs(age, df=4)", "cr(age, df=3)", "cr(age, 4)", "C(arm, contr.sum())"],
        *["C(arm, Treatment('low'))", "C(arm, contr.treatment)", "C(arm, contr.treatment('low'))"],
    ],
)
def test_whatever_is_listed_as_allowed_can_be_fitted_and_predicted(term):
    found = design(term)
    assert np.linalg.matrix_rank(np.vstack([found.z, np.ones(N)])) == len(found.terms) + 1
    assert_allclose(found.encode(found.pick(TABLE.iloc[[3]])), found.z[:, 3], atol=1e-9)


@pytest.mark.parametrize("levels", [["placebo", "high"], ["plcebo", "placebo", "low", "high"]])
def test_levels_must_be_the_values_in_use(levels):
    with pytest.raises(gt.DataError, match="List every value in levels="):
        design(f"C(arm, levels={levels})")


@pytest.mark.parametrize("formula", ["C(age // 10)", "C(where(age > 81, 2, age > 50))", "C(age)"])
def test_an_unseen_level_is_not_predicted_as_the_reference(formula):
    with pytest.raises(gt.DataError, match="has no level"):
        design(formula).encode({"age": 82})


def test_a_computed_level_is_predicted_for_a_value_that_nobody_had():
    assert_array_equal(design("C(age // 10)").encode({"age": 55.5}), [0, 1, 0, 0])


@pytest.mark.parametrize("dtype", [object, "category"])
def test_blank_text_is_missing_and_the_advice_removes_it(dtype):
    sex = pd.Series(["F", "M", "", " ", None, "M"] * 20, dtype=dtype)
    with pytest.raises(gt.DataError, match=r"missing \(blank\) in rows 2, 3, 4") as error:
        design("sex", sex=sex)
    data = eval(str(error.value).split(" with ")[-1][:-1], {"data": study(sex=sex)})
    assert design_of(data, "sex", np.arange(60)).terms == ("sex[T.M]",)


def test_decimals_are_numbers():
    dose = [decimal.Decimal(int(age)) / 4 for age in AGE]
    assert_allclose(design("dose", dose=dose).z, [AGE / 4])


def test_one_spreadsheet_error_among_numbers_is_named():
    dose = TABLE["age"].astype(str).mask(TABLE.index == 2, "#DIV/0!")
    with pytest.raises(gt.DataError, match="'#DIV/0!' in row 2"):
        design("dose", dose=dose)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (TABLE["ph.ecog"].astype(str), "numbers stored as text"),
        (pd.Categorical.from_codes(TABLE["ph.ecog"], ["none", 1, 2]), "value_labels=False"),
    ],
)
def test_numbers_become_a_factor_only_with_notice(column, message):
    with pytest.warns(UserWarning, match=message):
        design("x", x=column)
    assert len(design("C(x)", x=column).terms) == 2


@pytest.mark.parametrize("typed", ["Low", "low ", "l ow", "NA"])
def test_a_level_that_looks_mistyped_is_pointed_out(typed):
    arm = TABLE["arm"].mask(TABLE.index == 2, typed)
    with pytest.warns(UserWarning, match=repr(typed)):
        design("arm", arm=arm)
    assert len(design(f"C(arm, levels={sorted(set(arm))})", arm=arm).terms) == 3


def test_strata_are_split_off():
    found = design("age + strata(arm, ph.ecog > 0)")
    expected = [f"{arm}, {grade > 0}" for arm, grade in zip(TABLE["arm"], ECOG, strict=True)]
    assert found.terms == ("age",)
    assert [found.strata_labels[j] for j in found.strata] == expected
    assert found.stratum(found.pick(TABLE.iloc[5])) == found.strata[5]
    assert_array_equal(design("age + strata(arm) + strata(ph.ecog > 0)").strata, found.strata)


@pytest.mark.parametrize("formula", ["age + strata(ph.ecog)", "age:strata(ph.ecog)"])
def test_predicting_outside_the_fitted_strata_is_refused(formula):
    found = design(formula)
    assert found.stratum({"age": 50, "ph.ecog": 2.0}) == 2
    with pytest.raises(gt.DataError, match="no stratum '3'"):
        found.stratum({"age": 50, "ph.ecog": 3})


@pytest.mark.parametrize(
    ("formula", "by_episode"),
    [
        ("x:strata(episode)", False),
        ("x:C(episode)", True),
        ("C(episode):x + strata(episode)", False),
    ],
)
def test_an_effect_for_each_gap_has_no_main_effect_of_the_gap(formula, by_episode):
    treated = np.repeat(TABLE["smokes"], 2)
    data = study(x=np.where(TABLE["smokes"], "b", "a"))
    found = by_gap(formula, data, by_episode=by_episode)
    assert_array_equal(found.z, [treated * np.tile([1, 0], N), treated * np.tile([0, 1], N)])
    assert_array_equal(found.encode({"x": "b", "episode": 2}), [0, 1])


def test_episode_is_the_number_of_the_gap():
    assert_array_equal(by_gap("episode").z, [np.tile([1, 2], N)])
    assert by_gap("age*episode", by_episode=True).terms == ("age", "age:episode")
    assert_array_equal(by_gap("episode", study(Episode=AGE)).z, [np.repeat(AGE, 2)])


def test_episode_covariates_are_read_gap_by_gap():
    rows = {"id": [7, 5, 5, 7, 5], "stop": [9, 4, 2, 1, 8], "event": [0, 1, 1, 1, 0]}
    data = gt.GapData.from_long(
        rows | {"dose": [50, 20, 10, 40, 30], "gappy": [1, 2, 3, None, 5]},
        **{name: name for name in rows},
        episode_covariates=["dose", "gappy"],
    )
    assert_array_equal(by_gap("dose", data).z, [[10, 20, 30, 40, 50]])
    assert_array_equal(design_of(data, "dose", np.array([1, 0]), episode=1).z, [[50, 20]])
    with pytest.raises(gt.DataError, match="'gappy' is missing for subject 7"):
        by_gap("gappy", data)
    with pytest.raises(gt.DataError, match="by_stage=True"):
        gt.censoring_model("dose").fit(data)


def test_a_covariate_that_varies_within_its_strata_keeps_its_main_effect():
    assert design("age*smokes + strata(age > 60)").terms == ("age", "smokes", "age:smokes")
    assert design("smokes:strata(age > 60)").z.shape == (2, N)


def test_a_number_that_is_made_a_factor_has_levels():
    assert design("C(ph.ecog) + C(age // 10)").levels == {"ph.ecog": [0, 1, 2]}


@pytest.mark.parametrize("formula", ["(arm == 'low') | (arm == 'hgh')", "age + (arm != 'hgh')"])
def test_a_misspelt_level_in_a_comparison_is_pointed_out(formula):
    with pytest.warns(UserWarning, match="compares 'arm' with 'hgh', which no subject"):
        design(f"I({formula})")
    design(f"I({formula.replace('hgh', 'high')})")
