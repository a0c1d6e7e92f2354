"""A delta-GLM with Gaussian random fields, fitted by the Laplace approximation."""

from sbtgeo.models.spatial.model import SpatialDeltaGLM

__all__ = ["SpatialDeltaGLM"]
