# line 4: cannot be split into 0 parts
data: {income: gross}
rules:
  tax: {kind: brackets, input: income, thresholds: [0], rate: 10%, split: 0}
