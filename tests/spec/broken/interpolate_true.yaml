# line 4: linear
data: {income: gross}
rules:
  tax: {kind: brackets, input: income, thresholds: [0], rate: 10%, interpolate: true}
