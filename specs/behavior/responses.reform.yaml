# The reform of specs/paper/one_rule.reform.yaml, now with earnings that respond to the new marginal rates.
#
#     taxsolve reform specs/behavior/responses.reform.yaml
#
# The paper's two methods are there too. `direct` needs SCIP (pip install pyscipopt):
#
#     taxsolve reform specs/behavior/responses.reform.yaml --set behavior.method=fixed_point
version: 1
name: Five per cent more for incomes under 70,000, with earnings responding
code: ../paper/one_rule.code.yaml
keep: []

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 25_000, 50_000, 75_000, 100_000]
    rate: {min: 0%, max: 100%}
    ascending: true

guarantees:                               # `where` reads today's income; the change is measured at the new one
  low_incomes_gain: {kind: net_income, where: income < 70_000, min_change: 5%, label: Low incomes gain}
  others_lose_little: {kind: net_income, where: income >= 70_000, min_change: -10%, label: Others lose little}

objectives:
  - minimize: revenue_loss                # includes the tax on what people earn more or less

behavior:
  # Keeping 1% more of the next euro makes a person earn this many per cent more. One number will do too.
  elasticity: 0.4 if work == "self_employed" else 0.2
  method: simulated                       # every guarantee holds when the new earnings are taxed by the new law
