# The new law in full. It can be simulated, or reformed in turn.
version: 1
name: Reform
data:
  path: "/tmp/corrected/inputs/people.csv"
  income: pay
rules:
  tax:
    kind: brackets
    input: floor(income)
    brackets:
      - {threshold: 0, rate: 0.9}
  aid: {kind: benefit, amount: 5000, per: "income <= 140% * line"}
original:
  rules:
    tax:
      kind: brackets
      input: income
      brackets:
        - {threshold: 0, rate: 0.2}
    aid: {kind: benefit, amount: 5000, per: "income <= 140% * line"}
