# The paper's third example: households, and rules for some groups only.
#
#     taxsolve recover specs/paper/groups.code.yaml
version: 1
name: Households, couples and the self-employed
currency: EUR

data:
  path: ../../datasets/simulated.parquet
  person_id: person
  household_id: household                 # gives expressions `household_income` and `household_size`
  income: gross_income
  net_income: net_groups                  # per person; it is added up per household

groups:                                   # named conditions, for `applies_to`
  single: household_size == 1
  couple: household_size == 2
  self_employed: work == "self_employed"

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 25_000, 50_000, 75_000, 100_000]
  self_employed_credit:                   # a credit that grows with income is a schedule with a negative rate
    kind: brackets
    label: Credit for the self-employed
    applies_to: self_employed
    input: income
    brackets:
      - {threshold: 0}                    # unknown and stated rates can be mixed
      - {threshold: 15_000, rate: 0%}
  healthcare_single:
    kind: benefit
    label: Healthcare benefit for single people
    level: household                      # paid once per household, and not to each member
    applies_to: single
    phase_out: {input: household_income, start: 30_000, end: 40_000}
  healthcare_couple:
    kind: benefit
    label: Healthcare benefit for couples
    level: household
    applies_to: couple
    phase_out: {input: household_income, start: 60_000, end: 75_000}
  child_benefit:
    kind: benefit
    label: Child benefit
    per: children

# What reports call the groups, variables and columns.
labels:
  single: single people
  couple: couples
  self_employed: the self-employed
  children: the number of children
