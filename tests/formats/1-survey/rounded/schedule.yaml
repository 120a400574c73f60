# The new law in full. It can be simulated, or reformed in turn.
version: 1
name: Least poverty
currency: EUR
data:
  path: "/tmp/example/inputs/people.csv"
  household_id: household
  weight: weight
  income: gross
groups:
  parent: children > 0
rules:
  income_tax:
    kind: brackets
    input: income
    brackets:
      - {threshold: 0, rate: 0.2}
      - {threshold: 15000, rate: 0.22}
      - {threshold: 30000, rate: 0.405}
      - {threshold: 60000, rate: 0.41}
  child_benefit: {kind: benefit, amount: 1000, per: children}
original:
  rules:
    income_tax:
      kind: brackets
      input: income
      brackets:
        - {threshold: 0, rate: 0.2}
        - {threshold: 30000, rate: 0.4}
    child_benefit: {kind: benefit, amount: 1000, per: children}
