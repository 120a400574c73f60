# A reform says what the new law may look like, what it must guarantee and what to minimise.
#
#     taxsolve reform specs/paper/one_rule.reform.yaml
version: 1
name: Five per cent more for incomes under 70,000
code: one_rule.code.yaml
keep: []                                  # none of today's rules stays

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 25_000, 50_000, 75_000, 100_000]
    rate: {min: 0%, max: 100%}            # a range: the reform chooses each bracket's rate within it
    ascending: true                       # no rate is below the one before

guarantees:                               # each holds for every record that meets its `where`
  low_incomes_gain: {kind: net_income, where: income < 70_000, min_change: 5%, label: Low incomes gain}
  others_lose_little: {kind: net_income, where: income >= 70_000, min_change: -10%, label: Others lose little}

objectives:
  - minimize: revenue_loss                # a negative loss is a gain
