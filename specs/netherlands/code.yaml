# Dutch income tax (box 1) and benefits in 2024, in euros a year.
# The 15 rules and their complexity weights, 89 in all, are those of Verhagen, Schellekens and Garstka
# (arXiv 2508.03708). A rule with weight 0 is the Zvw contribution, or a part of the rule with the same topic.
# The data is synthetic and supports no real proposal. docs/examples/netherlands.md lists the simplifications.
version: 1
name: The Netherlands, 2024
currency: EUR

# One row per adult; two adults in a household are partners. Age is on 1 January. Children, childcare, housing
# and assets are those of the household, repeated for both partners.
data:
  path: ../../datasets/netherlands.parquet
  person_id: person_id
  household_id: household_id
  weight: weight
  income: income
  # A raise leaves the home as it is, so a tax on its value is no part of a marginal rate.
  moves_with_income: {home_value: 0}

# Children have no rows, and partners share theirs. The scale is the modified OECD one, in which a child of 14 counts
# as an adult: half of those aged 12 to 15 are taken to be that old.
distribution:
  persons: 1 + children / household_size
  equivalence: 0.5 + 0.5 * household_size + 0.3 * children + 0.2 * (children_16_17 + children_12_15 / 2)
  poverty_line: {share_of_median: 60%}
  poverty_among: {children: children / household_size, pensioners: pension_age}
  groups: [single, couple, working_age, pension_age, employee, self_employed, has_child_under_12]

groups:
  single: household_size == 1
  couple: household_size == 2
  working_age: age < 67
  pension_age: age >= 67
  born_before_1946: age >= 78
  born_before_1963: age >= 61
  employee: income_source == "employment"
  self_employed: income_source == "self_employed"
  handicapped: young_handicapped
  # A single person is both. On equal incomes the elder partner counts as the lower earner.
  lower_earner: household_rank(labour_income, -age) == 1
  higher_earner: household_rank(-income, age) == 1
  all_work: household_min(employee or self_employed)
  has_child_under_12: children_0_5 + children_6_11 > 0
  # One euro too much loses the whole benefit.
  passes_asset_test: assets <= (177_301 if couple else 140_213)
  passes_rental_asset_test: assets <= (73_904 if couple else 36_952)
  # Above these incomes less than 24 euros would be left, which is not paid.
  under_healthcare_limit: means <= (47_368 if couple else 37_496)
  under_rent_limit: 0 < monthly_rent <= (454.47 if household_max(age) < 23 and children == 0 else 879.66)

variables:
  children: children_0_5 + children_6_11 + children_12_15 + children_16_17

  # From gross income to taxable income.
  pension_contribution: 8.1% * (clip(income, 17_545, 137_800) - 17_545) if employee else 0
  labour_income: income - pension_contribution if employee or self_employed else 0
  profit: max(0, income) if self_employed else 0
  fixed_deduction: min(profit, 1_875 if pension_age else 3_750)  # zelfstandigenaftrek
  entrepreneur_deductions: fixed_deduction + 13.31% * (profit - fixed_deduction)  # plus MKB-winstvrijstelling
  imputed_rent: >-
    home_value * (0 if home_value <= 12_500 else 0.10% if home_value <= 25_000 else 0.20% if home_value <= 50_000
    else 0.25% if home_value <= 75_000 else 0.35%) + (2.35% - 0.35%) * max(0, home_value - 1_310_000)
  hillen_deduction: 80% * max(0, imputed_rent - mortgage_interest)
  # Negative where the imputed rent is the larger. Partners may split it; here the higher earner takes it all.
  home_deduction: mortgage_interest + hillen_deduction - imputed_rent if higher_earner else 0
  taxable_income: max(0, income - pension_contribution - entrepreneur_deductions - home_deduction)
  capped_deductions: entrepreneur_deductions + (mortgage_interest if higher_earner else 0)
  # The income that benefits are tested on (toetsingsinkomen).
  means: household_sum(taxable_income)

  # Income tax before and after the credits, for the payout of the general credit.
  tax_before_credits: rule.income_tax + rule.pension_age_rate + rule.deduction_rate_cap
  tax_after_credits: >-
    max(0, tax_before_credits + rule.general_credit + rule.general_credit_pension_age + rule.labour_credit
    + rule.labour_credit_pension_age + rule.combination_credit + rule.elderly_credit + rule.single_elderly_credit
    + rule.young_handicapped_credit)
  unused_general_credit: max(0, -rule.general_credit - rule.general_credit_pension_age - tax_before_credits)

  # Childcare: children up to 5 go to day care and those of 6 to 11 to after-school care. Hours are per child and month.
  day_care_cost: 12 * min(day_care_hours, 230) * min(day_care_price, 10.25) if children_0_5 > 0 else 0
  after_school_cost: 12 * min(after_school_hours, 230) * min(after_school_price, 9.12) if children_6_11 > 0 else 0
  childcare_cost: children_0_5 * day_care_cost + children_6_11 * after_school_cost
  # The child with the most hours counts as the first.
  first_child_cost: >-
    day_care_cost if day_care_cost > 0 and (after_school_cost == 0 or day_care_hours >= after_school_hours)
    else after_school_cost
  first_child_share: >-
    steps(means, {
    0: 96.0%, 28_298: 95.5%, 29_787: 94.4%, 31_274: 93.4%, 32_758: 92.5%, 34_358: 91.9%, 35_956: 90.9%,
    37_558: 90.4%, 39_156: 89.5%, 40_760: 88.7%, 42_360: 88.1%, 43_998: 87.3%, 45_638: 86.6%, 47_279: 85.9%,
    48_919: 85.0%, 50_563: 84.5%, 52_202: 83.7%, 53_842: 83.0%, 55_483: 82.1%, 57_276: 80.6%, 60_792: 79.8%,
    64_306: 78.7%, 67_822: 76.4%, 71_340: 74.1%, 74_854: 71.9%, 78_372: 69.4%, 81_887: 67.1%, 85_403: 64.9%,
    88_920: 62.5%, 92_434: 60.3%, 95_955: 57.8%, 99_470: 55.5%, 102_984: 53.3%, 106_500: 50.9%, 110_085: 48.8%,
    113_687: 46.7%, 117_287: 44.6%, 120_888: 42.4%, 124_486: 40.5%, 128_089: 38.6%, 131_691: 36.7%, 135_293: 34.7%,
    138_890: 33.3%})
  further_child_share: >-
    steps(means, {
    0: 96.0%, 28_298: 95.6%, 29_787: 95.4%, 31_274: 95.2%, 32_758: 95.0%, 34_358: 94.9%, 35_956: 94.7%,
    37_558: 94.5%, 60_792: 94.1%, 64_306: 93.5%, 67_822: 93.1%, 71_340: 92.8%, 74_854: 92.1%, 78_372: 91.6%,
    81_887: 91.1%, 85_403: 90.4%, 88_920: 89.8%, 92_434: 89.4%, 95_955: 89.1%, 99_470: 88.4%, 102_984: 88.0%,
    106_500: 87.5%, 110_085: 86.8%, 113_687: 86.3%, 117_287: 85.9%, 120_888: 85.6%, 124_486: 84.9%, 128_089: 84.3%,
    131_691: 83.9%, 135_293: 83.3%, 138_890: 82.9%, 142_490: 82.2%, 146_093: 81.6%, 149_692: 80.6%, 153_293: 80.3%,
    156_892: 79.5%, 160_495: 78.6%, 164_099: 78.0%, 167_697: 77.1%, 171_298: 76.6%, 174_896: 75.8%, 178_499: 75.1%,
    182_101: 74.4%, 185_702: 73.4%, 189_302: 72.9%, 192_899: 72.2%, 196_503: 71.4%, 200_102: 70.7%, 203_704: 70.1%,
    207_305: 69.3%, 210_904: 68.5%, 214_506: 68.0%, 218_105: 67.1%})

  # Rental allowance, in euros a month. The norm rent is what a household is expected to pay itself.
  residents: household_size + children
  # A household counts as elderly if those of pension age bring in over half of its income.
  elderly_household: household_min(pension_age) or household_sum(taxable_income * pension_age) > means / 2
  norm_rent_one: 226.67 if means <= 20_700 else 4.13370e-7 * means ** 2 + 0.002393492603 * means
  norm_rent_several: 226.67 if means <= 26_975 else 2.44490e-7 * means ** 2 + 0.001807837711 * means
  norm_rent_one_elderly: 224.85 if means <= 22_025 else 5.59775e-7 * means ** 2 - 0.002120192534 * means
  norm_rent_several_elderly: 223.04 if means <= 29_325 else 3.63503e-7 * means ** 2 - 0.003053924481 * means
  norm_rent: >-
    (norm_rent_one_elderly if residents == 1 else norm_rent_several_elderly) if elderly_household
    else (norm_rent_one if residents == 1 else norm_rent_several)
  base_rent: norm_rent - 37.72
  capping_limit: 697.07 if residents >= 3 else 650.43
  low_rent_slice: max(0, min(monthly_rent, 454.47) - base_rent)
  middle_rent_slice: max(0, min(monthly_rent, capping_limit) - max(base_rent, 454.47))
  top_rent_slice: >-
    max(0, monthly_rent - max(base_rent, capping_limit)) if residents == 1 or household_max(pension_age) else 0

rules:
  # --- The brackets, national insurance included ---
  income_tax:
    label: Box 1 brackets
    topic: Brackets
    complexity: {flat: 3}
    kind: brackets
    input: income
    brackets:
      - {threshold: 0, rate: 36.97%}
      - {threshold: 75_518, rate: 49.5%}
  # No state pension premium is due at pension age, which leaves 19.07% in the first bracket.
  pension_age_rate:
    label: Lower first rate at pension age
    topic: Brackets
    complexity: {flat: 0}
    kind: brackets
    applies_to: pension_age
    input: min(taxable_income, 40_021 if born_before_1946 else 38_098)
    brackets:
      - {threshold: 0, rate: -17.9%}
  # Mortgage interest and the entrepreneur's deductions save at most 36.97%, so the rest of the top rate is taken back.
  deduction_rate_cap:
    label: Cap on the deduction rate
    topic: Brackets
    complexity: {flat: 0}
    kind: brackets
    input: clip(taxable_income + capped_deductions - 75_518, 0, capped_deductions)
    brackets:
      - {threshold: 0, rate: 12.53%}

  # --- Deductions ---
  pension_deduction:
    label: Employee pension deduction
    topic: Pension deduction
    complexity: {flat: 4}
    kind: deduction
    from: income_tax
    applies_to: employee
    amount: pension_contribution
  self_employed_deduction:
    label: Self-employed deduction (zelfstandigenaftrek, MKB-winstvrijstelling)
    topic: Self-employed deduction
    complexity: {flat: 4}
    kind: deduction
    from: income_tax
    applies_to: self_employed
    amount: entrepreneur_deductions
  own_home:
    label: Own-home imputation (eigenwoningforfait), less interest
    topic: Own home
    complexity: {flat: 6}
    kind: deduction
    from: income_tax
    amount: home_deduction

  # --- Credits. Together they stop at the tax due under the brackets ---
  general_credit:
    label: General credit (algemene heffingskorting)
    topic: General credit
    complexity: {flat: 4}
    kind: benefit
    refundable: false
    applies_to: working_age
    amount: 3_362
    phase_out: {input: taxable_income, start: 24_812, rate: 6.63%}
  general_credit_pension_age:
    label: General credit at pension age
    topic: General credit
    complexity: {flat: 0}
    kind: benefit
    refundable: false
    applies_to: pension_age
    amount: 1_735
    phase_out: {input: taxable_income, start: 24_812, rate: 3.421%}
  # The one exception to that limit. Whoever has credit left owes nothing, so the household's tax is the partner's.
  general_credit_payout:
    label: General credit paid out through a partner
    topic: General credit
    complexity: {flat: 0}
    kind: formula
    applies_to: [couple, born_before_1963]
    benefit: min(unused_general_credit, household_sum(tax_after_credits))
  labour_credit:
    label: Labour credit (arbeidskorting)
    topic: Labour credit
    complexity: {flat: 4}
    kind: brackets
    refundable: false
    applies_to: working_age
    input: labour_income
    brackets:
      - {threshold: 0, rate: -8.425%}
      - {threshold: 11_490, rate: -31.433%}
      - {threshold: 24_820, rate: -2.471%}
      - {threshold: 39_957, rate: 6.51%}
      - {threshold: 124_935, rate: 0%}
  # The published table jumps by a euro or two where its segments meet, which brackets cannot do.
  labour_credit_pension_age:
    label: Labour credit at pension age
    topic: Labour credit
    complexity: {flat: 0}
    kind: formula
    refundable: false
    applies_to: pension_age
    benefit: >-
      4.346% * max(0, labour_income) if labour_income < 11_490
      else 501 + 16.214% * (labour_income - 11_490) if labour_income < 24_820
      else 2_662 + 1.275% * (labour_income - 24_820) if labour_income < 39_957
      else 2_854 - 3.358% * (labour_income - 39_957) if labour_income < 124_935
      else 0
  combination_credit:
    label: Combination credit (inkomensafhankelijke combinatiekorting)
    topic: Combination credit
    complexity: {flat: 4}
    kind: formula
    refundable: false
    applies_to: [lower_earner, has_child_under_12]
    benefit: clip(11.45% * (labour_income - 6_073), 0, 2_950) * (19.07 / 36.97 if pension_age else 1)
  elderly_credit:
    label: Elderly credit (ouderenkorting)
    topic: Elderly credit
    complexity: {flat: 6}
    kind: benefit
    refundable: false
    applies_to: pension_age
    amount: 2_010
    phase_out: {input: taxable_income, start: 44_770, rate: 15%}
  single_elderly_credit:
    label: Single-elderly credit (alleenstaande ouderenkorting)
    topic: Single-elderly credit
    complexity: {flat: 2}
    kind: benefit
    refundable: false
    applies_to: [pension_age, single]
    amount: 524
  young_handicapped_credit:
    label: Young-handicapped credit (jonggehandicaptenkorting)
    topic: Young-handicapped credit
    complexity: {flat: 2}
    kind: benefit
    refundable: false
    applies_to: [handicapped, working_age]
    amount: 898

  # --- Health insurance. On wages and on benefits below pension age the payer owes it, not the person ---
  # As a personal schedule it would count as tax that the credits may cancel, so it is a formula.
  zvw_contribution:
    label: Health insurance contribution (Zvw)
    topic: Zvw contribution
    complexity: {flat: 0}
    kind: formula
    tax: >-
      5.32% * clip(profit - entrepreneur_deductions if self_employed
      else income if pension_age and not employee else 0, 0, 71_628)

  # --- Benefits: per household, untaxed, and paid whatever the tax due ---
  # Each amount is two quarters at the January rate and two at the July rate.
  child_benefit:
    label: Child benefit (kinderbijslag)
    topic: Child benefit
    complexity: {flat: 10}
    kind: formula
    level: household
    benefit: 1_122.36 * children_0_5 + 1_362.86 * children_6_11 + 1_603.36 * (children_12_15 + children_16_17)
  child_budget:
    label: Child-related budget (kindgebonden budget)
    topic: Child-related budget
    complexity: {flat: 10}
    kind: benefit
    level: household
    applies_to: passes_asset_test
    amount: 1  # `per` is the full budget in euros
    per: 2_436 * children + 694 * children_12_15 + 924 * children_16_17 + (3_480 if single and children > 0 else 0)
    phase_out: {input: means - (35_849 if couple else 26_819), start: 0, rate: 6.75%}
  childcare_allowance:
    label: Childcare allowance (kinderopvangtoeslag)
    topic: Childcare allowance
    complexity: {flat: 10}
    kind: formula
    level: household
    applies_to: all_work
    benefit: first_child_share * first_child_cost + further_child_share * (childcare_cost - first_child_cost)
  healthcare_allowance:
    label: Healthcare allowance (zorgtoeslag)
    topic: Healthcare allowance
    complexity: {flat: 10}
    kind: benefit
    level: household
    applies_to: [passes_asset_test, under_healthcare_limit]
    amount: 1  # `per` is the standard premium, less what the household is expected to pay itself
    per: 1_987 * household_size - (4.256% if couple else 1.879%) * 26_819
    phase_out: {input: means, start: 26_819, rate: 13.67%}
  rental_allowance:
    label: Rental allowance (huurtoeslag)
    topic: Rental allowance
    complexity: {flat: 10}
    kind: formula
    level: household
    applies_to: [under_rent_limit, passes_rental_asset_test]
    benefit: 12 * (low_rent_slice + 65% * middle_rent_slice + 40% * top_rent_slice)

# What reports call the groups, variables and columns.
labels:
  single: single people
  couple: couples
  working_age: people of working age
  pension_age: people of pension age
  born_before_1946: people born before 1946
  born_before_1963: people born before 1963
  employee: employees
  self_employed: the self-employed
  handicapped: people disabled from a young age
  lower_earner: lower earners
  higher_earner: higher earners
  all_work: households in which every adult works
  has_child_under_12: parents of a child under 12
  passes_asset_test: households within the asset limit
  passes_rental_asset_test: households within the asset limit for tenants
  under_healthcare_limit: households within the income limit for healthcare
  under_rent_limit: tenants within the rent limit
  household_size: the number of adults
  children: the number of children
  children_0_5: the number of children aged 0 to 5
  children_6_11: the number of children aged 6 to 11
  children_12_15: the number of children aged 12 to 15
  children_16_17: the number of children aged 16 or 17
  means: the tested income
  pension_contribution: the pension contribution
  entrepreneur_deductions: the entrepreneur's deductions
  home_deduction: mortgage interest less imputed rent
  capped_deductions: the capped deductions
  home_value: the value of the home
  unused_general_credit: the unused general credit
  childcare_cost: the cost of childcare
  first_child_cost: the cost for the first child
  first_child_share: the share paid for the first child
  further_child_share: the share paid for further children
  low_rent_slice: the lowest slice of the rent
  middle_rent_slice: the middle slice
  top_rent_slice: the top slice
