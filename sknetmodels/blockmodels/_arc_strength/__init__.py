"""The blockmodel of the strengths of counted arcs."""

from ._estimator import ArcStrengthBlockModel
