# Today's law, and the people it applies to. See what it does with: taxsolve simulate code.yaml
version: 1
name: Today's law
currency: EUR

data:
  path: ../../datasets/simulated.parquet
  # What the columns mean. The 1,000 persons are invented.
  person_id: person
  household_id: household
  income: gross_income

groups:
  single: household_size == 1
  couple: household_size == 2
  self_employed: work == "self_employed"

# Total tax is the sum of these rules. A benefit counts as negative tax.
rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    brackets:
      - {threshold: 0, rate: 10%}
      - {threshold: 25_000, rate: 20%}
      - {threshold: 50_000, rate: 30%}
      - {threshold: 75_000, rate: 40%}
      - {threshold: 100_000, rate: 50%}
  self_employed_exemption:
    kind: exemption
    label: Exemption for the self-employed
    from: income_tax
    applies_to: self_employed
    end: 15_000
  healthcare_single:
    kind: benefit
    label: Healthcare benefit for single people
    level: household
    applies_to: single
    amount: 1_500
    phase_out: {input: household_income, start: 30_000, end: 40_000}
  healthcare_couple:
    kind: benefit
    label: Healthcare benefit for couples
    level: household
    applies_to: couple
    amount: 2_250
    phase_out: {input: household_income, start: 60_000, end: 75_000}
  child_benefit:
    kind: benefit
    label: Child benefit
    per: children
    amount: 800

# What reports call the groups, variables and columns.
labels:
  single: single people
  couple: couples
  self_employed: the self-employed
  children: the number of children
