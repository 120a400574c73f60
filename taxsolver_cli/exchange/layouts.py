"""The layouts of the microdata that tax analysts use, by which `init --data` knows what a file's columns mean."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Layout:
    """Names are in lower case. Where several are given with spaces between, the first that the file has is taken."""

    name: str
    marks: tuple[str, ...]
    """The file has a column of each of these."""
    incomes: tuple[str, ...]
    """The first of these of which the file has any column: income is the sum of those that it has."""
    person_id: str = ""
    household_id: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    weight: str = ""
    person_weight: str = ""
    """It differs within a household, which then gets the mean."""
    weight_divisor: int = 1
    household_income: str = ""
    """The last resort, shared equally among the members."""
    periods: int = 1
    """How many of the file's amounts make a year."""
    age: str = ""
    missing_codes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    waves: str = ""
    """Ids start again for each value of these columns."""
    rows_are_persons: bool = True


def _nines(*digits: int) -> tuple[int, ...]:
    """IPUMS writes all nines for "not in universe", and one less for "missing"."""
    return tuple(10**count - less for count in digits for less in (1, 2))


LAYOUTS = (
    Layout(
        "EUROMOD or UKMOD",
        marks=("idhh", "idperson"),
        incomes=("yem yse yiy ypr ypp ypt yot poa", "ils_origy"),
        person_id="idperson",
        household_id="idhh",
        units={"benefit_unit": "idorigbenunit"},
        weight="dwt",
        periods=12,
        age="dag",
    ),
    Layout(
        "EU-SILC",
        marks=("rb030 pb030 db030 hb030",),
        incomes=("py010g py021g py050g py080g py100g",),
        household_income="hy010",
        person_id="rb030 pb030",
        household_id="rx030 px030 db030 hb030",
        weight="db090",
        person_weight="rb050 pb040",
        age="rx020 rx010 px020 px010 rb081 rb082 age",
        waves="rb010 pb010 db010 hb010 rb020 pb020 db020 hb020",
    ),
    Layout(
        "IPUMS CPS",
        marks=("serial", "asecwth asecwt cpsid cpsidp"),
        incomes=("inctot", "incwage incbus incfarm"),
        household_id="serial",
        units={"family": "famunit"},
        weight="asecwth",
        person_weight="asecwt",
        age="age",
        missing_codes={"inctot": _nines(9, 8), **dict.fromkeys(("incwage", "incbus", "incfarm"), _nines(8))},
        waves="year",
    ),
    Layout(
        "IPUMS ACS",
        marks=("serial", "hhwt perwt"),
        incomes=("inctot", "incwage incbus00"),
        household_id="serial",
        units={"family": "famunit"},
        weight="hhwt",
        person_weight="perwt",
        age="age",
        missing_codes={"inctot": _nines(7), "incwage": _nines(6), "incbus00": (999_999,)},
        waves="year",
    ),
    # The units of one household have different weights, so Tax-Calculator's files are read without households.
    Layout(
        "Tax-Calculator output",
        marks=("recid", "c00100 expanded_income iitax"),
        incomes=("c00100", "expanded_income", "e00200"),
        person_id="recid",
        weight="s006 weight",
        age="age_head",
        rows_are_persons=False,
    ),
    Layout(
        "Tax-Calculator input",
        marks=("recid", "mars e00200"),
        incomes=("e00200 e00300 e00600 e00900 e01400 e01500 e02000 e02100 e02400 p22250 p23250", "e00200p e00200s"),
        person_id="recid",
        weight="s006",
        weight_divisor=100,
        age="age_head",
        rows_are_persons=False,
    ),
    Layout(
        "TAXSIM",
        marks=("taxsimid",),
        incomes=("pwages swages psemp ssemp dividends intrec stcg ltcg otherprop nonprop pensions gssi",),
        person_id="taxsimid",
        age="page",
        rows_are_persons=False,
    ),
)


def layout_of(names: Collection[str]) -> Layout | None:
    """The first layout whose marks are among these lower-case names."""
    return next((layout for layout in LAYOUTS if all({*mark.split()} & {*names} for mark in layout.marks)), None)
