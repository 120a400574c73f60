"""The linear relaxation of a nonlinear law over a box of its parameters."""
