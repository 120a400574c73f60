# The new law in full. It can be simulated, or reformed in turn.
version: 1
name: A basic income
currency: EUR
data:
  path: "../inputs/people.csv"
  person_id: person
  household_id: household
  weight: weight
  income: gross
parameters:
  allowance: {value: 10000, label: Tax-free allowance}
  basic_rate: 25%
  per_child: 2000
  taper: 10%
rules:
  child_benefit:
    kind: formula
    benefit: max(0, per_child * children - taper * max(0, income - 20_000))
  tax:
    kind: brackets
    input: income
    brackets:
      - {threshold: 0, rate: 0.31763311366517827}
      - {threshold: 30000, rate: 0.43}
  basic: {kind: benefit, amount: 4703.993409955347}
original:
  parameters:
    allowance: {value: 10000, label: Tax-free allowance}
    basic_rate: 25%
    per_child: 2000
    taper: 10%
  rules:
    income_tax:
      kind: brackets
      input: income
      brackets:
        - {threshold: allowance, rate: basic_rate}
        - {threshold: 40000, rate: 0.4}
    child_benefit:
      kind: formula
      benefit: max(0, per_child * children - taper * max(0, income - 20_000))
