# The benchmarks' own law, so that their times stay comparable when the example changes.
version: 1
name: US federal income tax of 2024
currency: USD

data:
  person_id: unit_id
  weight: weight
  income: agi
  tax: income_tax
  marginal_rate: mtr_income_tax
  moves_with_income:
    earned_income: 1
    taxable_income: taxable_income > 0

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
  may_claim_eitc: eitc_eligible

variables:
  eitc_maximum: 'steps(n_children_eic, {0: 632, 1: 4_213, 2: 6_960, 3: 7_830})'
  eitc_phase_in: 'steps(n_children_eic, {0: 7.65%, 1: 34%, 2: 40%, 3: 45%})'
  eitc_phase_out: 'steps(n_children_eic, {0: 7.65%, 1: 15.98%, 2: 21.06%})'
  eitc_start: (22_720 if n_children_eic > 0 else 10_330) + (6_920 if married_joint else 0)
  eitc_withdrawn: eitc_phase_out * max(0, max(earned_income, income) - eitc_start)

rules:
  schedule_single:
    kind: brackets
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
  schedule_married_joint:
    kind: brackets
    applies_to: married_joint
    input: taxable_income
    complexity: 1
    thresholds: [0, 23_200, 94_300, 201_050, 383_900, 487_450, 731_200]
    rates_from: schedule_single
  schedule_married_separate:
    kind: brackets
    applies_to: married_separate
    input: taxable_income
    complexity: 1
    thresholds: [0, 11_600, 47_150, 100_525, 191_950, 243_725, 365_600]
    rates_from: schedule_single
  schedule_head_of_household:
    kind: brackets
    applies_to: head_of_household
    input: taxable_income
    complexity: 1
    thresholds: [0, 16_550, 63_100, 100_500, 191_950, 243_700, 609_350]
    rates_from: schedule_single
  earned_income_credit:
    kind: formula
    applies_to: may_claim_eitc
    benefit: max(0, min(eitc_phase_in * earned_income, eitc_maximum - eitc_withdrawn))
