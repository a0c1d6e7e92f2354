"""Formulas and splines, the solver, the delta-GLM, spatial fields and validation."""
