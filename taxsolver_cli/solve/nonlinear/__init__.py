"""Global search over nonlinear parameters: spatial branch and bound, with sequential linear programming for reforms."""
