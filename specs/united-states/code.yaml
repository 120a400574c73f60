# The US federal standard deduction, rate schedules and earned income tax credit (EITC) of 2024.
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

# `taxcalc` is the name under which a new value is exported to Tax-Calculator.
parameters:
  standard_single: {value: 14_600, label: Standard deduction of a single filer, taxcalc: [STD.single, STD.separate]}
  standard_joint: {value: 2 * standard_single, label: Standard deduction of a couple, taxcalc: [STD.joint, STD.widow]}
  standard_head: {value: 1.5 * standard_single, label: Standard deduction of a head of household, taxcalc: STD.headhh}

  eitc_maximum_0: {value: 632, label: Largest EITC with no children, taxcalc: EITC_c.0kids}
  eitc_maximum_1: {value: 4_213, label: Largest EITC with one child, taxcalc: EITC_c.1kid}
  eitc_maximum_2: {value: 6_960, label: Largest EITC with two children, taxcalc: EITC_c.2kids}
  eitc_maximum_3: {value: 7_830, label: Largest EITC with three or more children, taxcalc: EITC_c.3+kids}
  eitc_phase_in_0: {value: 7.65%, label: EITC phase-in rate with no children, taxcalc: EITC_rt.0kids}
  eitc_phase_in_1: {value: 34%, label: EITC phase-in rate with one child, taxcalc: EITC_rt.1kid}
  eitc_phase_in_2: {value: 40%, label: EITC phase-in rate with two children, taxcalc: EITC_rt.2kids}
  eitc_phase_in_3: {value: 45%, label: EITC phase-in rate with three or more children, taxcalc: EITC_rt.3+kids}
  eitc_phase_out_0: {value: 7.65%, label: EITC phase-out rate with no children, taxcalc: EITC_prt.0kids}
  eitc_phase_out_1: {value: 15.98%, label: EITC phase-out rate with one child, taxcalc: EITC_prt.1kid}
  eitc_phase_out_2: {value: 21.06%, label: EITC phase-out rate with two children, taxcalc: EITC_prt.2kids}
  eitc_phase_out_3: {value: 21.06%, label: EITC phase-out rate with three or more children, taxcalc: EITC_prt.3+kids}
  eitc_start_0: {value: 10_330, label: Start of the EITC phase-out with no children, taxcalc: EITC_ps.0kids}
  eitc_start_parents:
    value: 22_720
    label: Start of the EITC phase-out with children
    taxcalc: [EITC_ps.1kid, EITC_ps.2kids, EITC_ps.3+kids]
  eitc_joint_extra: {value: 6_920, label: Later start of the EITC phase-out for a couple, taxcalc: EITC_ps_addon_MarriedJ}

groups:
  single: filing_status == "single"
  married_joint: filing_status == "married_joint"
  married_separate: filing_status == "married_separate"
  head_of_household: filing_status == "head_of_household"
  # Meets the tests of age, dependency and investment income.
  may_claim_eitc: eitc_eligible

variables:
  full_standard: standard_joint if married_joint else standard_head if head_of_household else standard_single
  # Someone else's dependent gets less, and each filer who is 65 or over or blind gets more.
  standard_deduction: >-
    (min(full_standard, max(1_300, earned_income + 450)) if is_dependent else full_standard)
    + n_aged_or_blind * (1_550 if married_joint or married_separate else 1_950)
  taxable: max(0, income - max(standard_deduction, itemized_deductions) - business_deduction)

  # The terms of the EITC, for no, one, two, and three or more children.
  eitc_maximum: 'steps(n_children_eic, {0: eitc_maximum_0, 1: eitc_maximum_1, 2: eitc_maximum_2, 3: eitc_maximum_3})'
  eitc_phase_in: 'steps(n_children_eic, {0: eitc_phase_in_0, 1: eitc_phase_in_1, 2: eitc_phase_in_2, 3: eitc_phase_in_3})'
  eitc_phase_out: 'steps(n_children_eic, {0: eitc_phase_out_0, 1: eitc_phase_out_1, 2: eitc_phase_out_2, 3: eitc_phase_out_3})'
  eitc_start: (eitc_start_parents if n_children_eic > 0 else eitc_start_0) + eitc_joint_extra * married_joint
  eitc_withdrawn: eitc_phase_out * max(0, max(earned_income, income) - eitc_start)

rules:
  schedule_single:
    kind: brackets
    label: Rates for single filers
    applies_to: single
    input: taxable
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
    label: Rates for joint returns
    applies_to: married_joint
    input: taxable
    complexity: 1
    thresholds: [0, 23_200, 94_300, 201_050, 383_900, 487_450, 731_200]
    rates_from: schedule_single
  schedule_married_separate:
    kind: brackets
    label: Rates for separate returns
    applies_to: married_separate
    input: taxable
    complexity: 1
    thresholds: [0, 11_600, 47_150, 100_525, 191_950, 243_725, 365_600]
    rates_from: schedule_single
  schedule_head_of_household:
    kind: brackets
    label: Rates for heads of household
    applies_to: head_of_household
    input: taxable
    complexity: 1
    thresholds: [0, 16_550, 63_100, 100_500, 191_950, 243_700, 609_350]
    rates_from: schedule_single
  earned_income_credit:
    kind: formula
    label: Earned income tax credit
    applies_to: may_claim_eitc
    benefit: max(0, min(eitc_phase_in * earned_income, eitc_maximum - eitc_withdrawn))

# What reports call the groups, variables and columns.
labels:
  single: single filers
  married_joint: couples filing jointly
  married_separate: spouses filing separately
  head_of_household: heads of household
  may_claim_eitc: filers who may claim the EITC
  taxable: taxable income
  earned_income: earned income
  eitc_maximum: the largest credit
  eitc_phase_in: the phase-in rate
  eitc_withdrawn: the amount phased out
  n_children_ctc: the number of children
