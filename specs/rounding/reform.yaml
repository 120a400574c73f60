# A schedule in round numbers that still meets every guarantee, and what the rounding costs.
# Run it with: taxsolve reform specs/rounding/reform.yaml
version: 1
name: Fit to legislate
code: ../demo/code.yaml
keep: []

reuse:
  child_benefit: {scale: {min: 80%, max: 150%}}

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 25_000, 50_000, 100_000]
    rate: {min: 0%, max: 60%}
  basic_income:
    kind: benefit
    label: Basic income
    amount: {min: 0, max: 6_000}
    # A rule's own grid comes before the reform's. Multiples of 12 make whole monthly payments.
    rounding: {amount: 12}

guarantees:
  nobody_loses_much: {kind: net_income, min_change: -4%, label: Nobody loses much}
  work_pays: {kind: marginal_rate, max: 50%, at: all_incomes, label: Work pays}

objectives:
  - minimize: revenue_loss

rounding: {rate: 0.1%, amount: 1, scale: 1%}
