# The new law in full. It can be simulated, or reformed in turn.
version: 1
name: Reform
data:
  path: "/tmp/example/inputs/two.csv"
  income: gross
rules:
  tax:
    kind: brackets
    input: floor(income)
    brackets:
      - {threshold: 0, rate: 0.9}
original:
  rules:
    tax:
      kind: brackets
      input: income
      brackets:
        - {threshold: 0, rate: 0.2}
