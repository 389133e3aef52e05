"""What each model supports. The tests hold it to exactly that, and the manual prints it.

`python -m tests.support` writes docs/models.md.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import networkx as nx

import sknetmodels as sk

AWKWARD = {
    "empty": nx.empty_graph(6),
    "complete": nx.complete_graph(6),
    "two nodes": nx.path_graph(2),
    "isolates": nx.disjoint_union(nx.cycle_graph(5), nx.empty_graph(3)),
    "components": nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(3)),
    "star": nx.star_graph(6),
    "strings": nx.florentine_families_graph(),
    "tuples": nx.grid_2d_graph(3, 2),
}
ALL_TIES_EQUAL = ("empty", "complete", "two nodes")
BOTH, DIRECTED, UNDIRECTED = (False, True), (True,), (False,)

BINARY = ("bernoulli",)
PLAIN = ("bernoulli", "poisson", "negative_binomial", "normal")
ALL_FAMILIES = (*PLAIN, "ordinal", "correlation")
REFERENCES = ("poisson", "geometric", "binomial(k)", "uniform(a, b)", "normal", "rank")


@dataclass(frozen=True)
class Refusal:
    cause: str  # a pattern that the message must hold
    graphs: tuple = tuple(AWKWARD)
    directions: tuple = BOTH


@dataclass(frozen=True)
class Variant:
    """One way in which an estimator describes ties. With a prior it takes every awkward graph."""

    settings: dict = field(default_factory=dict)
    directions: tuple = BOTH
    likelihood: str = "maximum"  # as in `Traits`, or "conditional" on the nodes' parameters
    refuses: tuple = ()  # with prior_strength=0; the first that applies
    solver: str = ""  # where the estimator has several, or shares one with others
    hasty: dict = field(default_factory=dict)  # settings that stop the fit early
    estimator: "Estimator | None" = None

    @property
    def model(self):
        return self.estimator.kind(**self.settings)

    @property
    def family(self):
        only = self.estimator.families[0]
        return self.settings.get("family", self.settings.get("reference", only))

    @property
    def engine(self):
        return self.solver or self.estimator.kind.__name__

    @property
    def is_simulated(self):
        return self.solver == "simulated ERGM"

    @property
    def two_mode(self):
        return False in self.directions and not self.is_simulated  # those are of triangles

    @property
    def is_sampled(self):
        return self.solver.startswith("sampled")

    @property
    def is_costly(self):
        return bool(self.hasty) or self.is_simulated

    def refusal(self, graph, directed):
        """Return the cause for which an awkward graph is refused without a prior, or None."""
        causes = (x.cause for x in self.refuses if graph in x.graphs and directed in x.directions)
        return next(causes, None)


@dataclass(frozen=True)
class Estimator:
    kind: type
    families: tuple  # the values of `family` or `reference`, or else the one that it has
    variants: dict
    covariates: bool = False
    known_blocks: bool = False
    places: str = ""  # what `transform` gives for a new node


def infinite(name, graphs=tuple(AWKWARD), directions=BOTH):
    return Refusal(f"infinite or undetermined: .*{name}", graphs, directions)


def blocks(*refuses, directions=BOTH, solver="", hasty=None, **settings):
    return Variant(settings, directions, "bound", refuses, solver, hasty or {})


def sampled(**settings):
    """Return the variant that averages over a very short chain."""
    chain = {"method": "mcmc", "n_draws": 10, "n_chains": 1}
    refuses = (Refusal("needs a proper prior"),)
    return Variant(settings | chain, BOTH, "elsewhere", refuses, "sampled blocks")


def ergm(terms, *refuses, directions=BOTH, solver="exact ERGM", **settings):
    settings |= {"terms": terms, "prior_strength": 1, "effective_size": 30}
    return Variant(settings, directions, refuses=refuses, solver=solver)


def glm(name, likelihood, *refuses, sampled=True, **settings):
    """Return the variant fitted by its mode, and by a very short chain."""
    mode = Variant(
        settings | {"method": "map"}, BOTH, likelihood, refuses, "GLM mode", {"tol": 0.01}
    )
    chain = {"method": "mcmc", "n_draws": 10, "n_chains": 1}
    sampler = replace(mode, settings=settings | chain, solver="sampled GLM")
    return {name: mode} | ({f"{name}-sampled": sampler} if sampled else {})


def ensemble(**settings):
    return Variant(settings | {"cv": 3}, likelihood="held out", solver="ensemble")


def stack(family, of_members):
    members = [
        sk.ErdosRenyi(family=of_members),
        sk.StochasticBlockModel(family=of_members, n_init=1),
    ]
    return ensemble(estimators=members, family=family)


NO_VARIANCE = Refusal("variance is zero", ALL_TIES_EQUAL)
# Two blocks fit the last two graphs exactly.
NO_VARIANCE_IN_BLOCKS = Refusal("variance is zero", (*ALL_TIES_EQUAL, "components", "star"))
EMPTY, EMPTY_OR_FULL = infinite("intercept", ("empty",)), infinite("intercept", ALL_TIES_EQUAL)
# The directed awkward graphs return every tie.
ALL_MUTUAL = infinite("reciprocity", directions=DIRECTED)

TABLE = [
    Estimator(
        sk.ErdosRenyi,
        PLAIN,
        {f"erdos_renyi-{family}": Variant({"family": family}) for family in PLAIN[:3]}
        | {"erdos_renyi-normal": Variant({"family": "normal"}, refuses=(NO_VARIANCE,))},
    ),
    Estimator(
        sk.StochasticBlockModel,
        PLAIN,
        {f"blocks-{family}": blocks(family=family) for family in PLAIN[:3]}
        | {"blocks-normal": blocks(NO_VARIANCE_IN_BLOCKS, family="normal")}
        | {
            f"corrected-{family}": blocks(family=family, degree_corrected=True, solver="corrected")
            for family in PLAIN[:3]
        }
        | {"reciprocity": blocks(family="bernoulli", reciprocity="block", directions=DIRECTED)}
        | {f"sampled-{family}": sampled(family=family) for family in PLAIN}
        | {f"sampled-corrected-{x}": sampled(family=x, degree_corrected=True) for x in PLAIN[:2]},
        known_blocks=True,
        places="blocks",
    ),
    Estimator(
        sk.NestedBlockModel,
        PLAIN[:2],
        {
            "nested": Variant({"family": "bernoulli", "method": "map"}, likelihood="elsewhere"),
            "nested-sampled": Variant(
                {"family": "poisson", "n_draws": 10, "n_chains": 1},
                likelihood="elsewhere",
                solver="sampled blocks",
            ),
        },
        known_blocks=True,
        places="blocks",
    ),
    Estimator(
        sk.SenderBlockModel,
        BINARY,
        {"sender": blocks(directions=DIRECTED)},
        known_blocks=True,
        places="blocks",
    ),
    Estimator(
        sk.ReceiverBlockModel,
        BINARY,
        {"receiver": blocks(directions=DIRECTED)},
        known_blocks=True,
        places="blocks",
    ),
    Estimator(
        sk.CovariateBlockModel,
        ("bernoulli", "poisson"),
        {
            "covariate": blocks(family="bernoulli"),
            "covariate-counts": blocks(family="poisson", node_effects=None),
        },
        covariates=True,
        known_blocks=True,
        places="blocks",
    ),
    Estimator(
        sk.ArcStrengthBlockModel,
        ("poisson",),
        {"arc-strength": blocks(directions=DIRECTED, hasty={"tol": 1e-3, "max_iter": 5})},
        known_blocks=True,
        places="blocks",
    ),
    Estimator(
        sk.MixedMembershipBlockModel,
        BINARY,
        {"mixed": blocks(hasty={"tol": 0.01, "max_iter": 10})},
        known_blocks=True,
        places="blocks",
    ),
    Estimator(
        sk.P1Model,
        BINARY,
        {
            "p1": Variant(),
            "p1-node": Variant({"reciprocity": "node"}, DIRECTED),
            "p1-random": Variant(
                {"node_effects": "random"}, likelihood="bound", solver="random p1"
            ),
        },
        covariates=True,
        known_blocks=True,
        places="effects",
    ),
    Estimator(
        sk.P2Model,
        BINARY,
        {
            "p2": Variant(
                {"effective_size": 10, "n_chains": 1},
                likelihood="bound",
                refuses=(infinite("density", ALL_TIES_EQUAL), ALL_MUTUAL),
                hasty={"max_iter": 10},
            )
        },
        covariates=True,
        places="effects",
    ),
    Estimator(
        sk.QuasiIndependence, ("poisson",), {"quasi-independence": Variant()}, places="effects"
    ),
    Estimator(
        sk.NetworkGLM,
        ALL_FAMILIES,
        glm("glm", "maximum", EMPTY_OR_FULL, ALL_MUTUAL, family="bernoulli")
        | glm(
            "glm-counts",
            "maximum",
            EMPTY,
            sampled=False,
            family="negative_binomial",
            reciprocity=None,
        ),
        covariates=True,
        places="effects",
    ),
    Estimator(
        sk.LatentSpaceModel,
        ALL_FAMILIES,
        glm("latent-space", "conditional", EMPTY_OR_FULL, family="bernoulli", n_dimensions=1),
        covariates=True,
        places="positions",
    ),
    Estimator(
        sk.LatentFactorModel,
        ALL_FAMILIES,
        glm(
            "latent-factor",
            "conditional",
            EMPTY,
            ALL_MUTUAL,
            family="poisson",
            n_factors=1,
            node_effects=None,
        ),
        covariates=True,
        places="factors",
    ),
    Estimator(
        sk.ERGM,
        BINARY,
        {
            "ergm-edges": ergm("edges"),
            "ergm-mutual": ergm("edges + mutual", directions=DIRECTED),
            "ergm-gwesp": ergm(
                "edges + gwesp(0.25, fixed=TRUE)",
                Refusal("gwesp.* is collinear with edges", ("complete",)),
                Refusal("is degenerate.*led by gwesp", ("components",), DIRECTED),
                solver="simulated ERGM",
            ),
        },
        covariates=True,
    ),
    Estimator(
        sk.ValuedERGM,
        REFERENCES,
        {
            "ergm-counts": ergm("sum + nonzero"),
            "ergm-closure": ergm(
                "sum + transitiveweights",
                Refusal("is degenerate.*led by transitiveweights", ("components",)),
                Refusal("is degenerate.*led by transitiveweights", ("complete",), DIRECTED),
                solver="simulated ERGM",
            ),
            "ergm-normal": ergm("sum + sum(pow=2)", NO_VARIANCE, reference="normal"),
        },
        covariates=True,
    ),
    Estimator(sk.TieClassifier, BINARY, {"classifier": ensemble()}, covariates=True),
    Estimator(
        sk.StackedModel,
        PLAIN,
        {
            "stack-bernoulli": stack("bernoulli", "auto"),
            "stack-poisson": stack("poisson", "poisson"),
        },
        covariates=True,
    ),
]
VARIANTS = {
    name: replace(variant, estimator=estimator)
    for estimator in TABLE
    for name, variant in estimator.variants.items()
}

_LIKELIHOODS = {"maximum": "full", "elsewhere": "at an average"}
PAGE = Path(__file__).parents[1] / "docs" / "models.md"
_TEXT = """# What each model supports

The [README](../README.md#models) says what each estimator describes. Every one scores and predicts the ties
of new nodes, and takes structural zeros; and unobserved ties, unless it is an ERGM under a constraint or of rankings.

| Estimator | `family` or `reference` | Undirected, or two-mode | Covariates | Known blocks | Places new nodes by | Likelihood |
|---|---|---|---|---|---|---|
{rows}

- All take directed networks. Some settings and terms, such as those of reciprocity, take only those.
- A binary model reads any non-zero value as a tie, and warns. A model of counts refuses other numbers.
- `transform` places new nodes. A `NetworkGLM` also gives any positions or factors that it has.
- `log_likelihood` is *full* (exact, or estimated by simulation), a lower *bound* where blocks or random effects
  are integrated out, or only *conditional* on the positions or factors, as in a `NetworkGLM` that has them.
- Sampled and nested blockmodels give it *at an average* of their draws, and not at a maximum.
- The ensembles give the sum over their inner folds, each *held out*.
- With `prior_strength=0`, a network may have no finite estimate. `P2Model`, `NetworkGLM` and the latent models
  then refuse it, as does any model that fits normal ties exactly.

The tests hold each estimator to this table. `python -m tests.support` writes it.
"""  # noqa: E501


def page():
    def row(estimator):
        variants = estimator.variants.values()
        is_undirected = any(False in variant.directions for variant in variants)
        flags = is_undirected, estimator.covariates, estimator.known_blocks
        likelihoods = dict.fromkeys(_LIKELIHOODS.get(x.likelihood, x.likelihood) for x in variants)
        cells = [
            f"`{estimator.kind.__name__}`",
            ", ".join(estimator.families),
            *("yes" if flag else "no" for flag in flags),
            estimator.places or "nothing",
            " or ".join(likelihoods),
        ]
        return f"| {' | '.join(cells)} |"

    return _TEXT.format(rows="\n".join(map(row, TABLE)))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
