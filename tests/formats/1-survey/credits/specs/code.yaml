# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
name: Two brackets and a child benefit, on 400 synthetic households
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
      - {threshold: 30000, rate: 0.4}
  child_benefit: {kind: benefit, amount: 1000, per: children}
