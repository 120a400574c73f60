# The US federal rate schedules and earned income tax credit (EITC) of 2024.
# See what they do with: taxsolve simulate code.yaml
version: 1
name: US federal income tax of 2024
currency: USD

data:
  # One row for each tax unit. united-states.parquet is an invented sample, and supports no real proposal.
  # For the Current Population Survey, run: taxsolve init DIR --example united-states --cps
  path: ../../datasets/united-states.parquet
  person_id: unit_id
  weight: weight
  income: agi
  # What the rules below leave of this tax, such as the child tax credit, is the `remainder`.
  tax: income_tax
  marginal_rate: mtr_income_tax
  # A dollar more of wages is a dollar more of these.
  moves_with_income:
    earned_income: 1
    taxable_income: taxable_income > 0

# A row stands for the filer, a spouse on a joint return, and the children who qualify for the child tax credit.
# Net income is AGI less federal income tax. It leaves out most benefits, so poverty is higher than in official figures.
distribution:
  persons: 1 + married_joint + n_children_ctc
  equivalence: square_root
  poverty_line: {share_of_median: 50%}
  poverty_among: {children: n_children_ctc}

groups:
  single: filing_status == "single"
  married_joint: filing_status == "married_joint"
  married_separate: filing_status == "married_separate"
  head_of_household: filing_status == "head_of_household"
  # Meets the tests of age, dependency and investment income.
  may_claim_eitc: eitc_eligible

# The terms of the EITC, for no, one, two, and three or more children.
variables:
  eitc_maximum: 'steps(n_children_eic, {0: 632, 1: 4_213, 2: 6_960, 3: 7_830})'
  eitc_phase_in: 'steps(n_children_eic, {0: 7.65%, 1: 34%, 2: 40%, 3: 45%})'
  eitc_phase_out: 'steps(n_children_eic, {0: 7.65%, 1: 15.98%, 2: 21.06%})'
  eitc_start: (22_720 if n_children_eic > 0 else 10_330) + (6_920 if married_joint else 0)
  eitc_withdrawn: eitc_phase_out * max(0, max(earned_income, income) - eitc_start)

rules:
  schedule_single:
    kind: brackets
    label: Single
    applies_to: single
    input: taxable_income
    complexity: 1
    brackets:
      - {threshold: 0, rate: 10%}
      - {threshold: 11_600, rate: 12%}
      - {threshold: 47_150, rate: 22%}
      - {threshold: 100_525, rate: 24%}
      - {threshold: 191_950, rate: 32%}
      - {threshold: 243_725, rate: 35%}
      - {threshold: 609_350, rate: 37%}
  # The other filing statuses have the same rates, from thresholds of their own.
  schedule_married_joint:
    kind: brackets
    label: Married, filing jointly
    applies_to: married_joint
    input: taxable_income
    complexity: 1
    thresholds: [0, 23_200, 94_300, 201_050, 383_900, 487_450, 731_200]
    rates_from: schedule_single
  schedule_married_separate:
    kind: brackets
    label: Married, filing separately
    applies_to: married_separate
    input: taxable_income
    complexity: 1
    thresholds: [0, 11_600, 47_150, 100_525, 191_950, 243_725, 365_600]
    rates_from: schedule_single
  schedule_head_of_household:
    kind: brackets
    label: Head of household
    applies_to: head_of_household
    input: taxable_income
    complexity: 1
    thresholds: [0, 16_550, 63_100, 100_500, 191_950, 243_700, 609_350]
    rates_from: schedule_single
  earned_income_credit:
    kind: formula
    label: Earned income tax credit
    applies_to: may_claim_eitc
    benefit: max(0, min(eitc_phase_in * earned_income, eitc_maximum - eitc_withdrawn))
