# Replaces five rules by three that are the same for every group. Net income is judged per household.
#
#     taxsolve reform specs/paper/groups.reform.yaml
#
# `--set` tries a variant without editing the file:
#
#     taxsolve reform specs/paper/groups.reform.yaml --set guarantees.work_pays.max=55%
version: 1
name: One schedule for everyone, guarantees per household
code: groups.code.yaml
keep: []

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 25_000, 50_000, 75_000, 100_000]
    rate: {min: 0%, max: 100%}
    ascending: true
  basic_income:
    kind: benefit
    label: Basic income
    amount: {min: 0, max: 20_000}
  child_benefit:
    kind: benefit
    label: Child benefit
    per: children
    amount: {min: 0, max: 20_000}

guarantees:                               # a `where` on net income must be the same for all members of a household
  low_incomes_gain: {kind: net_income, where: household_income < 85_000, min_change: 5%, label: Low incomes gain}
  others_lose_little: {kind: net_income, where: household_income >= 85_000, min_change: -10%, label: Others lose little}
  work_pays: {kind: marginal_rate, max: 60%, label: Work pays}

objectives:
  - minimize: revenue_loss
