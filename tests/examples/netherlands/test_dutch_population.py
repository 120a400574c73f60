import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.examples.netherlands.dutch import CHILDCARE, CHILDREN, GENERATOR, HOUSING, SHIPPED

generate, main = GENERATOR["generate"], GENERATOR["main"]


def test_the_shipped_file_is_what_the_generator_draws():
    people = pd.read_parquet(SHIPPED)
    pd.testing.assert_frame_equal(people, generate())
    assert (len(people), people.household_id.nunique(), set(people.weight)) == (13_500, 8_400, {1_000})
    assert people.income.max() == pytest.approx(312_000, rel=0.001)


@pytest.mark.parametrize(("persons", "seed", "within"), [(13_500, 2024, 0.001), (50_001, 1, 0.002), (1_000, 2, 0.02)])
def test_the_margins_are_the_papers(persons, seed, within):
    people = generate(persons, seed)
    amounts = [*people.income.agg(["mean", "median", "std"]), *people[["home_value", "monthly_rent", "assets"]].mean()]
    assert amounts == pytest.approx([32_861, 27_460, 25_584, 209_886, 530, 57_781], rel=within)
    traits = [
        people.household_id.duplicated(keep=False),
        people.age >= 67,
        *(people.income_source == source for source in ["employment", "benefits", "self_employed"]),
        people[CHILDREN].sum(axis=1),
        people.social_rent,
        people.assets > 57_000,
    ]
    shares = [0.756, 0.246, 0.783, 0.153, 0.064, 0.57, 0.104, 0.318]
    assert [trait.mean() for trait in traits] == pytest.approx(shares, abs=within / 2)


@given(st.integers(1, 12) | st.integers(1, 400), st.integers(0, 2**32))
def test_any_size_gives_coherent_households(persons, seed):
    people = generate(persons, seed)
    assert len(people) == persons
    assert people.weight.sum() == pytest.approx(13_500_000)
    assert (people.select_dtypes("number") >= 0).all(axis=None)
    shared = people.groupby("household_id")[[*CHILDREN, *CHILDCARE, *HOUSING, "assets", "social_rent"]]
    assert shared.size().max() <= 2
    assert (shared.nunique() == 1).all(axis=None)
    assert ((people.home_value > 0) != (people.monthly_rent > 0)).all()
    assert (people.social_rent == people.monthly_rent.between(1, 879.66)).all()
    assert not people.mortgage_interest[people.home_value == 0].any()
    assert not people.day_care_hours[people.children_0_5 == 0].any()


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_rerun_writes_the_same_file_and_another_seed_does_not(tmp_path, suffix):
    def written(name, seed):
        main(["--persons", "200", "--seed", seed, "--out", str(tmp_path / f"{name}.{suffix}")])
        return (tmp_path / f"{name}.{suffix}").read_bytes()

    assert written("first", "3") == written("again", "3") != written("other", "4")


@pytest.mark.parametrize(
    ("option", "name", "complaint"),
    [
        ("--persons=0", "a.csv", "at least 1"),
        ("--seed=-1", "a.csv", "at least 0"),
        ("--persons=5", "a.xlsx", ".parquet or .csv"),
        ("--persons=5", "missing/a.parquet", "cannot write"),
    ],
)
def test_bad_options_are_refused(tmp_path, capsys, option, name, complaint):
    with pytest.raises(SystemExit, match="2"):
        main([option, "--out", str(tmp_path / name)])
    assert complaint in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
