# Replaces the healthcare benefits by a tax credit that is never paid out: it stops at each person's income tax.
# Run it with: taxsolve reform specs/credits/reform.yaml
version: 1
name: A non-refundable credit
code: ../demo/code.yaml
keep: [child_benefit]

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 50_000, 100_000]
    rate: {min: 0%, max: 60%}
    ascending: true
  tax_credit:
    kind: benefit
    label: Tax credit
    refundable: false
    amount: {min: 0, max: 8_000}
    phase_out: {input: income, start: 30_000, end: 90_000}
  # Those who owe no tax get nothing from the credit. Only a refundable benefit reaches them.
  basic_income:
    kind: benefit
    label: Basic income
    amount: {min: 0, max: 3_000}

guarantees:
  low_incomes_gain: {kind: net_income, where: household_income < 40_000, min_change: 1%, label: Low incomes gain}
  nobody_loses_much: {kind: net_income, min_change: -4%, label: Nobody loses much}
  work_pays: {kind: marginal_rate, max: 50%, at: all_incomes, label: Work pays}

objectives:
  - minimize: revenue_loss
