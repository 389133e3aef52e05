"""Hierarchical generalized linear models of ties, with latent positions and factors."""

from ._glm import NetworkGLM
from ._latent_models import LatentFactorModel, LatentSpaceModel

__all__ = ["LatentFactorModel", "LatentSpaceModel", "NetworkGLM"]
