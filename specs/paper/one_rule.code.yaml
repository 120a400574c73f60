# The first example of "Tax reform as a constrained optimization problem" (arXiv 2508.03708): one progressive tax.
# A tax code states today's law and names the data. This one is stated in full, so it can be applied:
#
#     taxsolve simulate specs/paper/one_rule.code.yaml
#
# To hide the rates and find them again from the data:
#
#     taxsolve recover specs/paper/one_rule.code.yaml --free all
version: 1
name: One progressive rule
currency: EUR

data:
  path: ../../datasets/simulated.parquet  # relative to this file
  person_id: person                       # with no household_id, every row is its own household
  income: gross_income                    # expressions call this column `income`
  net_income: net_one_rule                # what people are observed to keep

rules:
  income_tax:                             # a name of your choice
    kind: brackets
    label: Income tax
    input: income
    brackets:                             # each rate runs from its threshold up to the next
      - {threshold: 0, rate: 10%}
      - {threshold: 25_000, rate: 20%}    # write 25_000 or 25000, never 25,000
      - {threshold: 50_000, rate: 30%}
      - {threshold: 75_000, rate: 40%}
      - {threshold: 100_000, rate: 50%}
