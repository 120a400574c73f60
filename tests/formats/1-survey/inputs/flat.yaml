version: 1
data: {path: two.csv, income: gross}
rules:
  tax: {kind: brackets, input: income, brackets: [{threshold: 0, rate: 20%}]}
