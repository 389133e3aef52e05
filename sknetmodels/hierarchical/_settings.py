"""What the user asked for, checked against itself and against the network."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from .._loglinear import Layout, Problem, check_covariates
from .._utils import check_choice, check_flag, check_integer, check_real
from ..base import MODE_NAMES
from ..families import (
    Bernoulli,
    Margin,
    Thresholds,
    choose_margin,
)
from ..network import Network
from ..terms import Design, read_terms
from ._pairs import Covariates

ROLES = ("sender", "receiver")
_PLACES = {None: None} | {name: k for x in (ROLES, MODE_NAMES) for k, name in enumerate(x)}


class Settings(NamedTuple):
    """The arguments of `NetworkGLM` that describe the model."""

    link: str | None = None
    df: float | None = None
    node_effects: str | None = None
    covariates: Any = None
    random_slopes: Any = None
    reciprocity: str | None = None
    reciprocity_covariates: Any = None
    assortativity: bool = False
    n_dimensions: int = 0
    n_blocks: Any = 1
    n_factors: int = 0
    node_dispersion: bool = False
    prior_strength: float = 1.0

    def check(self) -> None:
        check_choice(self.link, "link", (None, "probit", "logit", "robit"))
        check_choice(self.node_effects, "node_effects", ("random", "fixed", None))
        check_choice(self.reciprocity, "reciprocity", ("constant", "node", None))
        check_flag(self.assortativity, "assortativity")
        check_flag(self.node_dispersion, "node_dispersion")
        check_integer(self.n_dimensions, "n_dimensions", at_least=0)
        check_integer(self.n_factors, "n_factors", at_least=0)
        check_integer(self.n_blocks, "n_blocks", at_least=1, or_auto=True)
        if self.df is not None:
            check_real(self.df, "df", above=2)
            if self.link != "robit":
                raise ValueError("df belongs to link='robit'. Set that, or leave df out.")
        if self.reciprocity_covariates is not None and self.reciprocity is None:
            raise ValueError("reciprocity_covariates needs reciprocity='constant' or 'node'.")
        if self.n_blocks != 1 and self.n_dimensions == 0:
            raise ValueError("n_blocks clusters the positions, and needs n_dimensions above 0.")
        keys = set(self.random_slopes) if isinstance(self.random_slopes, Mapping) else set()
        if not (keys <= set(ROLES) or keys <= set(MODE_NAMES)):
            raise ValueError(
                f"The keys of random_slopes must be among {list(ROLES)}, or for two modes among "
                f"{list(MODE_NAMES)}."
            )

    def check_against(self, network: Network) -> None:
        size = network.shape[0]
        for name, count in (("n_dimensions", self.n_dimensions), ("n_factors", self.n_factors)):
            if count >= size:
                raise ValueError(
                    f"{name}={count} is more than {size} nodes can carry. Use at most {size - 1}."
                )
        if self.n_blocks != "auto" and self.n_blocks > size:
            raise ValueError(f"n_blocks={self.n_blocks} asks for more blocks than {size} nodes.")
        if network.mode_sizes and self.n_factors > (most := min(network.mode_sizes)):
            raise ValueError(
                f"n_factors={self.n_factors} is more than a mode of {most} nodes can carry. Use "
                f"at most {most}."
            )
        keys = set(self.random_slopes) if isinstance(self.random_slopes, Mapping) else set()
        if keys & set(MODE_NAMES) and not network.mode_sizes:
            raise ValueError(f"random_slopes by mode needs two modes. Use the keys {list(ROLES)}.")
        of_arcs = {  # and what is nearest on two modes
            "reciprocity='node'": (self.reciprocity == "node", "node_effects"),
            "reciprocity_covariates": (self.reciprocity_covariates is not None, "covariates"),
            "random_slopes by role": (bool(keys & set(ROLES)), f"the keys {list(MODE_NAMES)}"),
        }
        for name, (given, nearest) in of_arcs.items():
            if given and network.mode_sizes:
                raise ValueError(
                    f"{name} has no meaning for two modes, whose ties have no direction. "
                    f"Use {nearest}."
                )
            if given and not network.directed:
                raise ValueError(f"{name} needs a directed network, but X is undirected.")

    def margin(self, family: str, network: Network, default_link: str) -> Margin:
        margin = choose_margin(family, self.link or default_link, self.df, network)
        if self.link is not None and not isinstance(margin, Thresholds):
            raise ValueError(
                f"link={self.link!r} is for binary and ordinal ties, and these are read as "
                f"{family}. Leave it out, or set family='bernoulli' or 'ordinal'."
            )
        if self.node_dispersion and not margin.has_dispersion:
            raise ValueError(
                f"node_dispersion needs a family with a dispersion, and {family} has none. Use "
                "'negative_binomial', 'normal' or 'correlation'."
            )
        return margin

    def read_covariates(self, network: Network) -> tuple[Covariates, list[tuple[int | None, int]]]:
        """Also return each random slope's role or mode, if named, and its covariate."""
        by_role = self.random_slopes
        by_role = by_role if isinstance(by_role, Mapping) else {None: by_role}
        read = partial(Design.read, reciprocal=self.reciprocity is not None)
        designs = {
            _PLACES[role]: read(formula, network, "random_slopes")
            for role, formula in by_role.items()
        }
        design = read(self.covariates, network, "covariates")
        for more in filter(None, designs.values()):
            if design is None or not set(more.names) <= set(design.names):
                terms = design.terms if design else []
                added = [t for t in read_terms(more.terms) if repr(t) not in map(repr, terms)]
                design = Design.read([*terms, *added], network, "covariates and random_slopes")
        mutual = Design.read(self.reciprocity_covariates, network, "reciprocity_covariates", True)
        if design or mutual:
            fixed = self.node_effects == "fixed"
            roles = (0, 1)[: 1 + network.directed] * fixed
            layout = Layout(
                network.directed, roles, 1, "constant" if mutual else None, design, mutual
            )
            problem = network._binarized(), Bernoulli(), layout, None, self.prior_strength
            check_covariates(Problem(*problem, pooled=False), random=not fixed)

        needs_parts = self.assortativity or any(designs.values())
        covariates = Covariates.of(design, mutual, network, needs_parts)
        return covariates, [
            (role, covariates.names.index(name))
            for role, more in designs.items()
            for name in (more.names if more else [])
        ]
