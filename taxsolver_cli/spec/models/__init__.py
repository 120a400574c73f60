"""The frozen models of tax codes, reforms and sweeps."""
