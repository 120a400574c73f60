# line 3: need their variance formula
data:
  replicate_weights: {columns: repwt*}
  income: gross
