# The recovered code.
version: 1
name: Tax code
data:
  path: "/tmp/corrected/inputs/people.csv"
  tax: paid
  income: millions
rules:
  tax:
    kind: brackets
    input: income
    brackets:
      - {threshold: 0, rate: 0.2}
