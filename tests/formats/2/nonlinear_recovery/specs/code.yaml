# As it was run, with every override applied. `taxsolve verify` checks this file's hash.
version: 1
name: Two brackets and a tapered child benefit
currency: EUR
data:
  path: "../../inputs/people.csv"
  tax: paid
  person_id: person
  household_id: household
  weight: weight
  income: gross
parameters:
  allowance: {min: 5000, max: 15000}
  basic_rate: 25%
  per_child: 2000
  taper: {min: 0%, max: 30%}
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
