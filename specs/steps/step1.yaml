# The first of two steps towards three brackets and no healthcare benefits.
# Run both with: taxsolve reform specs/steps/step1.yaml specs/steps/step2.yaml
version: 1
name: Halve the healthcare benefits
code: ../demo/code.yaml
keep: all

reuse:
  healthcare_single: {scale: 50%}
  healthcare_couple: {scale: 50%}

rules:
  income_tax:
    kind: brackets
    label: Income tax
    input: income
    thresholds: [0, 25_000, 50_000, 100_000]
    rate: {min: 0%, max: 60%}
    ascending: true
  basic_income:
    kind: benefit
    label: Basic income
    amount: {min: 0, max: 750}

guarantees:
  small_step: {kind: net_income, min_change: -3%, label: Nobody loses much in this step}

objectives:
  - minimize: income_change
