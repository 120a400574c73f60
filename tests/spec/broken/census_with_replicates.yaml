# line 4: a census has no replicate weights
data:
  income: gross
  census: true
  replicate_weights: {columns: repwt*, formula: brr}
