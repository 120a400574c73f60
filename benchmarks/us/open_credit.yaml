# Run with --data on the survey file that `taxsolve init DIR --example united-states --cps` builds.
version: 1
name: The standard deduction, the rates and the EITC open together
code: ../../specs/united-states/code.yaml
keep: all

parameters:
  standard_single: {min: 12_000, max: 18_000}
  eitc_maximum_0: {min: 300, max: 2_000}
  eitc_maximum_1: {min: 3_000, max: 6_000}
  eitc_maximum_2: {min: 5_000, max: 9_000}
  eitc_maximum_3: {min: 6_000, max: 10_000}
  eitc_phase_in_0: {min: 7.65%, max: 20%}
  eitc_phase_in_1: {min: 30%, max: 50%}
  eitc_phase_in_2: {min: 30%, max: 50%}
  eitc_phase_in_3: {min: 30%, max: 50%}
  eitc_phase_out_0: {min: 5%, max: 20%}
  eitc_phase_out_1: {min: 10%, max: 25%}
  eitc_phase_out_2: {min: 10%, max: 30%}
  eitc_phase_out_3: {min: 10%, max: 30%}
  eitc_start_0: {min: 8_000, max: 14_000}
  eitc_start_parents: {min: 18_000, max: 28_000}

rules:
  schedule_single:
    kind: brackets
    applies_to: single
    input: taxable
    thresholds: [0, 11_600, 47_150, 100_525, 191_950, 243_725, 609_350]
    rate: {min: 5%, max: 50%}
    ascending: true
  schedule_married_joint:
    kind: brackets
    applies_to: married_joint
    input: taxable
    thresholds: [0, 23_200, 94_300, 201_050, 383_900, 487_450, 731_200]
    rates_from: schedule_single
  schedule_married_separate:
    kind: brackets
    applies_to: married_separate
    input: taxable
    thresholds: [0, 11_600, 47_150, 100_525, 191_950, 243_725, 365_600]
    rates_from: schedule_single
  schedule_head_of_household:
    kind: brackets
    applies_to: head_of_household
    input: taxable
    thresholds: [0, 16_550, 63_100, 100_500, 191_950, 243_700, 609_350]
    rates_from: schedule_single

guarantees:
  floor: {kind: net_income, min_change: -2%}
  costs_nothing: {kind: revenue, min_change: 0%}

objectives:
  - {minimize: poverty_gap, line: today.poverty_line * today.equivalence}
