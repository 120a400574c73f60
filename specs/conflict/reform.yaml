# Asks for more than any law can give, so the run ends with exit code 3 and names the promises that conflict.
# Run it with: taxsolve reform specs/conflict/reform.yaml
# docs/how-to/no-reform.md follows the negotiation from here.
version: 1
name: Something for everyone
code: ../demo/code.yaml
keep: [child_benefit]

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

guarantees:
  low_incomes_gain: {kind: net_income, where: household_income < 40_000, min_change: 2%, label: Low incomes gain}
  nobody_loses_much: {kind: net_income, min_change: -3%, label: Nobody loses much}
  work_pays: {kind: marginal_rate, max: 60%, label: Work pays}
  budget: {kind: revenue, min_change: 0%, max_change: 2%, label: The budget holds}

objectives:
  - minimize: revenue_loss
