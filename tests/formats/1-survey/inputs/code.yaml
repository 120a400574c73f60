version: 1
name: Two brackets and a child benefit, on 400 synthetic households
currency: EUR
data: {path: people.csv, household_id: household, weight: weight, income: gross}
groups:
  parent: children > 0
rules:
  income_tax:
    kind: brackets
    input: income
    brackets: [{threshold: 0, rate: 20%}, {threshold: 30_000, rate: 40%}]
  child_benefit: {kind: benefit, amount: 1_000, per: children}
