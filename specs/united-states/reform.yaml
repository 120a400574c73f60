# How few of the seven brackets will do? Run it with: taxsolve reform reform.yaml
# Then take the result to Tax-Calculator: taxsolve export runs/reform --to taxcalc --year 2024
version: 1
name: Fewer federal brackets
code: code.yaml

# The EITC and the remainder stay as they are. The schedules below replace those of the same name.
keep: all

rules:
  # Today's thresholds are the candidates. Two brackets that get the same rate become one.
  schedule_single:
    kind: brackets
    label: Rates for single filers
    applies_to: single
    input: taxable
    complexity: 1
    thresholds: [0, 11_600, 47_150, 100_525, 191_950, 243_725, 609_350]
    rate: {min: 0%, max: 50%}
    ascending: true
  # One set of rates for every filing status, as today and as Tax-Calculator requires.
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

guarantees:
  # Income here is adjusted gross income, which says little of how well off a unit is when it is near zero.
  nobody_moves_much:
    {kind: net_income, where: income >= 10_000, min_change: -2%, max_change: 2%, label: No unit gains or loses much}
  costs_nothing: {kind: revenue, min_change: 0%, label: It costs nothing}

# The fewest brackets, and among those the rates under which the largest loss is smallest.
objectives:
  - minimize: complexity
  - minimize: max_loss

rounding: {rate: 0.1%}
