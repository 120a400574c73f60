# Today's rates are unknown in this code. That is no obstacle: the data holds today's net incomes, and no rule is kept.
#
#     taxsolve reform specs/paper/three_rules.reform.yaml
version: 1
name: No taper, a 60% cap, the child benefit untouched
code: three_rules.code.yaml
keep: []

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 25_000, 50_000, 75_000, 100_000]
    rate: {min: 0%, max: 100%}
    ascending: true
  healthcare:
    kind: benefit                         # with no phase_out, everybody gets the same
    label: Healthcare benefit
    amount: {min: 0, max: 20_000}
  child_benefit:
    kind: benefit
    label: Child benefit
    per: children
    amount: 800                           # a plain number is fixed

guarantees:
  low_incomes_gain: {kind: net_income, where: income < 70_000, min_change: 5%, label: Low incomes gain}
  others_lose_little: {kind: net_income, where: income >= 70_000, min_change: -10%, label: Others lose little}
  work_pays:  # tax and withdrawn benefits together, on the next unit earned
    {kind: marginal_rate, max: 60%, label: Work pays}

objectives:
  - minimize: revenue_loss
