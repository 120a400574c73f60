# The smallest poverty gap that costs nothing; and among the laws that come close to it, the one nearest to today's.
# Run it with: taxsolve reform specs/poverty/reform.yaml
version: 1
name: Less poverty at no cost
code: ../demo/code.yaml
keep: all

variables:
  # Each household has a line of its own.
  poverty_line: 10_000 + 8_000 * household_size + 3_000 * household_sum(children)

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 25_000, 50_000, 75_000, 100_000]
    rate: {min: 0%, max: 70%}
  basic_income:
    kind: benefit
    label: Basic income
    amount: {min: 0, max: 15_000}

guarantees:
  nobody_loses_much: {kind: net_income, min_change: -4%, label: Nobody loses much}
  work_pays: {kind: marginal_rate, max: 60%, at: all_incomes, label: Work pays}
  costs_nothing: {kind: revenue, min_change: 0%, label: It costs nothing}
  # The ten worst-off households together lack no more than this.
  deepest_poverty:
    {kind: poverty_gap, line: poverty_line, worst: 10, max: 200_000, label: The deepest poverty is limited}

objectives:
  - {minimize: poverty_gap, line: poverty_line, slack: 20_000}
  - {minimize: income_change}
