# How far can a smaller standard deduction pay for a larger EITC? Run it with: taxsolve reform credit.yaml
# Then take the result to Tax-Calculator: taxsolve export runs/credit --to taxcalc --year 2024
version: 1
name: A larger EITC, paid for by the standard deduction
code: code.yaml
keep: all

parameters:
  # The deductions of couples and heads of household follow this one.
  standard_single: {min: 12_000, max: 14_600, step: 50}
  eitc_maximum_0: {min: 632, max: 2_000, step: 1}
  eitc_phase_in_0: {min: 7.65%, max: 15.3%, step: 0.05%}
  eitc_phase_out_0: {min: 7.65%, max: 15.3%, step: 0.05%}
  eitc_phase_in_1: {min: 34%, max: 45%, step: 1%}

guarantees:
  floor: {kind: net_income, min_change: -0.5%, label: No unit loses over 0.5%}
  costs_nothing: {kind: revenue, min_change: 0%, label: It costs nothing}

objectives:
  - {minimize: poverty_gap, line: today.poverty_line * today.equivalence}
