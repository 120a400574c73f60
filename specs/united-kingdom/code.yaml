# Income tax, National Insurance, Child Benefit and Universal Credit in 2024-25, as in England outside London.
# See what they do with: taxsolve simulate code.yaml
version: 1
name: United Kingdom, 2024-25
currency: GBP

data:
  # One row for each person, children too. The households are invented, and support no real proposal.
  path: ../../datasets/united-kingdom.parquet
  person_id: person
  household_id: household
  # A benefit unit is a single adult or a couple, with their children.
  units: {benefit_unit: family}
  weight: weight
  income: wages + profit + pension

# Net income is before housing costs.
distribution:
  equivalence: modified_oecd
  age: age
  poverty_line: {share_of_median: 60%}
  poverty_among: {children: age < 18}
  groups: [with_children, working_age_without_children, pensioners]

# `path` is the name under which a new value is exported to PolicyEngine UK.
parameters:
  personal_allowance:
    value: 12_570
    label: Personal allowance
    path: gov.hmrc.income_tax.allowances.personal_allowance.amount
  allowance_limit:
    value: 100_000
    label: Income from which the allowance is withdrawn
    path: gov.hmrc.income_tax.allowances.personal_allowance.maximum_ANI
  allowance_withdrawal:
    value: 50%
    label: Withdrawal rate of the allowance
    path: gov.hmrc.income_tax.allowances.personal_allowance.reduction_rate
  basic_rate: {value: 20%, label: Basic rate, path: 'gov.hmrc.income_tax.rates.uk[0].rate'}
  higher_rate: {value: 40%, label: Higher rate, path: 'gov.hmrc.income_tax.rates.uk[1].rate'}
  additional_rate: {value: 45%, label: Additional rate, path: 'gov.hmrc.income_tax.rates.uk[2].rate'}
  higher_threshold:
    value: 37_700
    label: Taxable income from which the higher rate applies
    path: gov.hmrc.income_tax.rates.uk[1].threshold
  additional_threshold:
    value: 125_140
    label: Taxable income from which the additional rate applies
    path: gov.hmrc.income_tax.rates.uk[2].threshold

  insurance_threshold: {value: 12_570, label: National Insurance threshold}
  insurance_upper_limit: {value: 50_270, label: National Insurance upper limit}
  employee_rate:
    value: 8%
    label: National Insurance rate for employees
    path: gov.hmrc.national_insurance.class_1.employee_scale[1].rate
  self_employed_rate:
    value: 6%
    label: National Insurance rate for the self-employed
    path: gov.hmrc.national_insurance.class_4.contribution_scale[1].rate
  insurance_upper_rate: {value: 2%, label: National Insurance rate above the upper limit}
  pension_age: {value: 66, label: State Pension age}

  eldest_child_rate:
    value: 25.60
    label: Weekly Child Benefit for the eldest child
    path: gov.hmrc.child_benefit.amount.eldest
  other_child_rate:
    value: 16.95
    label: Weekly Child Benefit for each other child
    path: gov.hmrc.child_benefit.amount.additional
  charge_start:
    value: 60_000
    label: Income at which the Child Benefit charge starts
    path: gov.hmrc.income_tax.charges.CB_HITC.phase_out_start
  charge_end:
    value: 80_000
    label: Income at which the charge takes all Child Benefit
    path: gov.hmrc.income_tax.charges.CB_HITC.phase_out_end

  single_under_25:
    value: 311.68
    label: Monthly standard allowance for a single person under 25
    path: gov.dwp.universal_credit.standard_allowance.amount.SINGLE_YOUNG
  single_from_25:
    value: 393.45
    label: Monthly standard allowance for a single person of 25 or over
    path: gov.dwp.universal_credit.standard_allowance.amount.SINGLE_OLD
  couple_under_25:
    value: 489.23
    label: Monthly standard allowance for a couple under 25
    path: gov.dwp.universal_credit.standard_allowance.amount.COUPLE_YOUNG
  couple_from_25:
    value: 617.60
    label: Monthly standard allowance for any other couple
    path: gov.dwp.universal_credit.standard_allowance.amount.COUPLE_OLD
  child_element: {value: 287.92, label: Monthly child element, path: gov.dwp.universal_credit.elements.child.amount}
  first_child_element:
    value: child_element + 45.41
    label: Monthly element for a first child born before April 2017
    path: gov.dwp.universal_credit.elements.child.first.higher_amount
  child_limit:
    value: 2
    label: Most children who get a child element
    path: gov.dwp.universal_credit.elements.child.limit.child_count
  housing_contribution:
    value: 91.47
    label: Monthly rent expected from each other adult of 21 or over
    path: gov.dwp.universal_credit.elements.housing.non_dep_deduction.amount
  work_allowance_with_rent:
    value: 404
    label: Monthly work allowance with help for rent
    path: gov.dwp.universal_credit.means_test.work_allowance.with_housing
  work_allowance_without_rent:
    value: 673
    label: Monthly work allowance without help for rent
    path: gov.dwp.universal_credit.means_test.work_allowance.without_housing
  taper: {value: 55%, label: Universal Credit taper, path: gov.dwp.universal_credit.means_test.reduction_rate}
  family_cap:
    value: 22_020
    label: Benefit cap for couples and parents
    path: gov.dwp.benefit_cap.non_single.outside_london
  single_cap: {value: 14_753, label: Benefit cap for single adults, path: gov.dwp.benefit_cap.single.outside_london}
  cap_exemption: {value: 793, label: Monthly net earnings that lift the benefit cap}

groups:
  under_pension_age: age < pension_age
  # A couple claims Universal Credit until both have reached pension age.
  working_age_unit: benefit_unit_sum(18 <= age < pension_age) > 0
  highest_income_in_unit: benefit_unit_rank(-income, -age) == 1
  # These three are for the report.
  with_children: household_min(age) < 18
  working_age_without_children: 18 <= household_min(age) < pension_age
  pensioners: household_min(age) >= pension_age

variables:
  couple: benefit_unit_sum(age >= 18) == 2
  children: benefit_unit_sum(age < 18)
  # The limit on child elements spares those born before 6 April 2017.
  older_children: benefit_unit_sum(8 <= age < 18)
  other_adults: household_sum(age >= 21) - benefit_unit_sum(age >= 21)

  # The parts of Universal Credit, all per month.
  standard_allowance: >-
    (couple_from_25 if couple else single_from_25) if benefit_unit_max(age) >= 25
    else (couple_under_25 if couple else single_under_25)
  child_elements: >-
    child_element * max(min(children, child_limit), older_children)
    + (first_child_element - child_element) * (older_children > 0)
  housing_element: max(0, benefit_unit_sum(rent) / 12 - housing_contribution * other_adults)
  work_allowance: (children > 0) * (work_allowance_with_rent if housing_element > 0 else work_allowance_without_rent)
  # Income tax is set against earnings first.
  net_earnings: benefit_unit_sum(max(0, wages + profit - rule.income_tax - rule.class_1 - rule.class_4)) / 12
  unearned_income: benefit_unit_sum(pension) / 12

  capped_benefits: -rule.universal_credit - rule.child_benefit
  cap: family_cap if couple or children > 0 else single_cap

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    brackets:
      - {threshold: 0, rate: basic_rate}
      - {threshold: higher_threshold, rate: higher_rate}
      - {threshold: additional_threshold, rate: additional_rate}
  # Losing 50p of allowance for each pound turns the rate of 40% into one of 60%.
  allowance:
    kind: deduction
    label: Personal allowance
    from: income_tax
    amount: max(0, personal_allowance - allowance_withdrawal * max(0, income - allowance_limit))

  class_1:
    kind: brackets
    label: National Insurance on wages
    applies_to: under_pension_age
    input: wages
    brackets:
      - {threshold: insurance_threshold, rate: employee_rate}
      - {threshold: insurance_upper_limit, rate: insurance_upper_rate}
  class_4:
    kind: brackets
    label: National Insurance on profits
    applies_to: under_pension_age
    input: profit
    brackets:
      - {threshold: insurance_threshold, rate: self_employed_rate}
      - {threshold: insurance_upper_limit, rate: insurance_upper_rate}

  child_benefit:
    kind: formula
    label: Child Benefit
    level: benefit_unit
    period: week
    benefit: eldest_child_rate * (children > 0) + other_child_rate * max(0, children - 1)
  child_benefit_charge:
    kind: formula
    label: High Income Child Benefit Charge
    applies_to: highest_income_in_unit
    tax: -rule.child_benefit * clip((income - charge_start) / (charge_end - charge_start), 0, 1)

  universal_credit:
    kind: formula
    label: Universal Credit
    level: benefit_unit
    applies_to: working_age_unit
    period: month
    benefit: >-
      max(0, standard_allowance + child_elements + housing_element
      - taper * max(0, net_earnings - work_allowance) - unearned_income)
  # The cap counts Child Benefit, but is taken from Universal Credit alone.
  benefit_cap:
    kind: formula
    label: Benefit cap
    level: benefit_unit
    tax: min(max(0, capped_benefits - cap), -rule.universal_credit) if net_earnings < cap_exemption else 0

# What reports call the groups, variables and columns.
labels:
  under_pension_age: people under State Pension age
  working_age_unit: families with an adult of working age
  highest_income_in_unit: the partner with the higher income
  with_children: households with children
  working_age_without_children: working-age households without children
  pensioners: pensioner households
  children: the number of children
  standard_allowance: the standard allowance
  child_elements: the child elements
  housing_element: the housing element
  work_allowance: the work allowance
  net_earnings: monthly net earnings
  unearned_income: monthly unearned income
  capped_benefits: the benefits that count towards the cap
  cap: the cap
