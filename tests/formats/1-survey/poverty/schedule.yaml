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
      - {threshold: 0, rate: 0.5}
      - {threshold: 15000, rate: 0.2507390158066244}
      - {threshold: 30000, rate: 0.424}
  child_benefit: {kind: benefit, amount: 960, per: children}
  basic: {kind: benefit, amount: 4301.085237099365}
original:
  rules:
    income_tax:
      kind: brackets
      input: income
      brackets:
        - {threshold: 0, rate: 0.2}
        - {threshold: 30000, rate: 0.4}
    child_benefit: {kind: benefit, amount: 1000, per: children}
