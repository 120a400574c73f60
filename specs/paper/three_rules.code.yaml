# The paper's second example: the same brackets, a healthcare benefit that is withdrawn, and a child benefit.
# Rates and amounts are left out. That makes them unknown, to be found from the observed net incomes:
#
#     taxsolve recover specs/paper/three_rules.code.yaml
version: 1
name: Brackets, a tapered healthcare benefit and a child benefit
currency: EUR

data:
  path: ../../datasets/simulated.parquet
  person_id: person
  income: gross_income
  net_income: net_three_rules

rules:                                    # total tax is the sum of the rules; a benefit is negative tax
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 25_000, 50_000, 75_000, 100_000]
  healthcare:
    kind: benefit
    label: Healthcare benefit
    # Paid in full up to `start` and not at all from `end`. In between, it adds to the marginal rate.
    phase_out: {input: income, start: 30_000, end: 40_000}
  child_benefit:
    kind: benefit
    label: Child benefit
    per: children                         # a column of the data, or any expression

# What reports call the groups, variables and columns.
labels:
  children: the number of children
