# What the new law may look like, what it must guarantee, and what to minimise. Run it with: taxsolve reform reform.yaml
# Then change a number and run it again. Ask for too much, and taxsolve names the guarantees that conflict.
version: 1
name: A simpler law that leaves low incomes better off
code: code.yaml

# The rules of today that stay. The others are repealed.
keep: [child_benefit]

# The reform chooses every value that is given as a range.
rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 50_000, 100_000]
    rate: {min: 0%, max: 70%}
    ascending: true
  basic_income:
    kind: benefit
    label: Basic income
    amount: {min: 0, max: 10_000}

# Each holds for every household or person in the data that it covers.
guarantees:
  low_incomes_gain: {kind: net_income, where: household_income < 40_000, min_change: 2%, label: Low incomes gain}
  nobody_loses_much: {kind: net_income, min_change: -5%, label: Nobody loses much}
  work_pays: {kind: marginal_rate, max: 52%, label: Work pays}

objectives:
  - minimize: revenue_loss
