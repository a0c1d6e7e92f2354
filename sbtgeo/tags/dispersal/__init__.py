"""Diffusion and drift of tagged fish between sea cells, and what they mean for mixing and F.

``sea`` lays out the cells, and ``walk`` spreads fish over them. ``sample`` pairs the returns with
the fishing, ``choice`` is the likelihood of where each was caught, and ``fit`` maximises it.
``mixing_time`` turns the fit into answers, which ``result`` holds.
"""
