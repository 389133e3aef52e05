"""What goes wrong in link predictors: leaks, poor calibration, and improper scores."""

import itertools
import pickle
import warnings

import joblib
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special
from sklearn.base import BaseEstimator, clone
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from sknetmodels import (
    Dyads,
    ErdosRenyi,
    Network,
    NetworkGLM,
    P1Model,
    QuasiIndependence,
    StackedModel,
    StochasticBlockModel,
    TieClassifier,
)
from sknetmodels.base import _tie_table
from sknetmodels.datasets import load_davis, load_hansell, load_karate_club, make_blockmodel
from sknetmodels.diagnostics import likelihood_ratio_test
from sknetmodels.ensemble import _training
from sknetmodels.ensemble._mixture import fit_weights
from sknetmodels.ensemble._reciprocity import log_states
from sknetmodels.ensemble._sharpening import fit_sharpening
from sknetmodels.ensemble._trees import Trees
from sknetmodels.preprocessing import Binarize

from ..helpers import SLOW, slow, with_gaps

BLOCKS = StochasticBlockModel(2, n_init=1)
CLUSTERED = Network(nx.powerlaw_cluster_graph(500, 3, 0.8, seed=0))


def split(X):
    return train_test_split(Dyads(X), test_size=0.25, random_state=0)


def explained(model, X):
    train, test = split(X)
    return 1 - model.fit(train).score(test) / ErdosRenyi().fit(train).score(test)


def stack(members=(BLOCKS,), **settings):
    return StackedModel(members, cv=3, random_state=0, **settings)


class Memoriser(BaseEstimator):
    """A member of another library, which repeats what it saw."""

    def fit(self, X):
        self.network_ = X
        return self

    def predict_ties(self, X=None, *, pairs):
        ends = (self.network_.nodes.get_indexer(end) for end in pairs.T)
        return np.nan_to_num(self.network_.to_numpy()[tuple(ends)], nan=0.2)


class Oracle(Memoriser):
    def predict_ties(self, X=None, *, pairs):
        return np.where(pairs[:, 0] % 7 == pairs[:, 1] % 7, 0.7, 0.05)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        TieClassifier(RandomForestClassifier(10), cv=3, random_state=0),
        TieClassifier(features={"own": lambda x, i, j: x.adjacency[i, j]}, cv=3, random_state=0),
        stack([Memoriser(), StochasticBlockModel(8, n_init=1)]),
    ],
    ids=["forest", "function", "members"],
)
def test_fitted_pairs_of_a_random_graph_cannot_be_told_apart(model, directed):
    graph = nx.gnp_random_graph(60, 0.2, seed=0, directed=directed)
    table = model.fit(graph).tie_table()
    assert roc_auc_score(table["observed"], table["expected"]) < 0.56
    assert abs(explained(model, graph)) < 0.015


@pytest.mark.parametrize("is_thin", [False, True])
def test_a_tie_does_not_return_through_the_learner_or_the_rates(is_thin):
    areas, losses, is_asked = [], [], np.arange(70) < (12 if is_thin else 70)
    for seed in range(8):
        ties, other = (
            nx.to_numpy_array(nx.gnp_random_graph(70, 0.07 + 0.1 * is_thin, seed=seed + k))
            for k in (0, 50)
        )
        network = Network(np.where(is_asked[:, None] | is_asked, ties, np.nan))
        model = TieClassifier(
            features=["shared_partners", "three_paths", "degree"], random_state=0
        ).fit(network)
        table = model.tie_table().dropna()
        areas.append(roc_auc_score(table["observed"], table["expected"]))
        losses.append(model.score(other) / ErdosRenyi().fit(network).score(other) - 1)
    assert np.mean(areas) < 0.52
    assert np.mean(losses) < 0.004


def test_a_timid_classifier_is_brought_to_scale():
    timid, bold = (
        explained(
            TieClassifier(
                make_pipeline(StandardScaler(), LogisticRegression(C=C)), cv=4, random_state=0
            ),
            CLUSTERED[:200, :200],
        )
        for C in (1e-8, 0.01)
    )
    assert timid > 0.6 * bold > 0.1


def test_covariates_speak_for_nodes_of_which_nothing_was_observed():
    whole = make_blockmodel([30, 30], [[0.5, 0.02], [0.02, 0.5]], random_state=0)
    network = Network(whole, missing=[(0, k) for k in range(1, 60)])
    means = (
        TieClassifier(covariates="nodematch('block')", cv=4, random_state=0)
        .fit(network)
        .predict_ties()[0]
    )
    assert_allclose([means[1:30].mean(), means[30:].mean()], [0.5, 0.02], atol=0.07)


def test_the_values_of_ties_reach_the_features():
    with pytest.warns(UserWarning, match="read as a tie"):
        model = TieClassifier(features="degree", cv=3, random_state=0).fit(load_karate_club())
    assert model.summary().index.sort_values().tolist() == ["degree", "valued_degree"]


def test_one_negative_value_leaves_every_fold_without_values():
    ties = load_karate_club().to_numpy()
    ties[0, 1] = ties[1, 0] = -1
    with pytest.warns(UserWarning, match="read as a tie"):
        model = TieClassifier(features="degree", cv=3, random_state=0).fit(ties)
    assert model.feature_names_.tolist() == ["degree.min", "degree.max"]


def log_of_x(network):
    return Network(network, node_data=np.log(network.node_data))


def test_a_member_keeps_the_covariates_of_its_transformers():
    rng = np.random.default_rng(0)
    logs = rng.normal(size=30)
    ties = np.triu(rng.poisson(np.exp(1 - abs(logs[:, None] - logs))), 1)
    networks = [Network(ties + ties.T, node_data={"x": np.exp(x)}) for x in (logs, logs[::-1])]
    glm = NetworkGLM(covariates="absdiff('x')", node_effects=None, method="map")
    member = make_pipeline(FunctionTransformer(log_of_x), glm)
    model, member = stack([member]).fit(networks[0]), member.fit(networks[0])
    for network in networks:
        assert model.score(network) == pytest.approx(member.score(network), rel=0.03)


def test_warnings_survive_threads():
    members = [("good", BLOCKS), ("bad", P1Model(covariates="nodematch('height')"))]
    for _ in range(3):
        with joblib.parallel_config(backend="threading"), pytest.warns(UserWarning, match="'bad'"):
            stack(members, features=None, n_jobs=2).fit(load_hansell())


@SLOW
@pytest.mark.parametrize(("size", "density"), [(30, 0.3), (100, 0.03), (100, 0.2), (400, 0.01)])
def test_the_default_stack_is_no_worse_than_a_constant_on_random_graphs(size, density):
    graphs = [nx.gnp_random_graph(size, density, seed=seed) for seed in range(3)]
    assert np.mean([explained(StackedModel(random_state=0), x) for x in graphs]) > -0.01


@pytest.mark.parametrize("n_ties", [0, 5, slow(20)])
def test_few_ties_fall_back_quietly(n_ties):
    graph = nx.gnm_random_graph(25, n_ties, seed=0)
    for model in (StackedModel(random_state=0), TieClassifier(random_state=0)):
        means = model.fit(graph).tie_table()["expected"]
        assert means.mean() == pytest.approx((n_ties + 0.5) / 301, rel=0.3)
        assert 0 < means.min() <= means.max() < 0.3


def test_an_untrained_classifier_is_reported():
    with pytest.warns(UserWarning, match="was not trained"):
        assert TieClassifier(LogisticRegression()).fit(nx.path_graph(6)).estimators_ == []


@pytest.mark.parametrize(
    "estimator",
    [
        None,
        make_pipeline(StandardScaler(), LogisticRegression()),
        GaussianNB(),
        slow(HistGradientBoostingClassifier(max_depth=3)),
        slow(make_pipeline(StandardScaler(), KNeighborsClassifier(50))),
        make_pipeline(StandardScaler(), RidgeClassifier()),
    ],
    ids=["default", "pipeline", "bayes", "boosting", "no weights", "no probabilities"],
)
def test_sampled_non_ties_leave_the_total_calibrated(estimator, monkeypatch):
    monkeypatch.setattr(_training, "_EMPTY_RANGE", (8000, 8000))
    train, test = split(CLUSTERED)
    model = TieClassifier(estimator, cv=4, random_state=0).fit(train)
    table = model.tie_table(among="unobserved")
    assert table["expected"].sum() == pytest.approx(test.network.n_ties, rel=0.15)
    assert model.score(test) > 0.98 * ErdosRenyi().fit(train).score(test)
    if estimator is None:
        is_tie = test.network.adjacency[table["source"], table["target"]]
        for part in np.split(np.arange(len(table)), [200, 1000, 5000]):
            expected = table["expected"].iloc[part].sum()
            assert abs(is_tie[part].sum() - expected) < 3.5 * expected**0.5


@pytest.mark.parametrize("two_mode", [False, True])
def test_the_weights_of_a_sample_stand_for_near_and_far_dyads(two_mode, monkeypatch):
    monkeypatch.setattr(_training, "_EMPTY_RANGE", (6000, 6000))
    network = Network(CLUSTERED.adjacency[::2, 1::2], two_mode=True) if two_mode else CLUSTERED
    network, rng = Dyads(network)[:90].network, np.random.default_rng(0)
    ties = network.to_numpy(impossible=np.nan)
    is_near = np.linalg.matrix_power(np.nan_to_num(ties), 2 + two_mode) > 0
    kinds = np.where(np.isnan(ties), 3, np.where(ties == 1, 2, is_near))
    samples = [_training.TrainingDyads.of(network, rng) for _ in range(10)]
    found = [np.bincount(kinds[x.rows, x.columns], x.weights, 4) for x in samples]
    assert_allclose(np.mean(found, axis=0), [*np.bincount(kinds.ravel())[:3] / 2, 0], rtol=0.03)
    assert len(samples[0].rows) < network.n_observed / 4


def test_sharpening_calibrates_an_average_without_its_labels():
    """Eight clues bear on each tie, and each of eight calibrated predictions lacks one."""
    rng = np.random.default_rng(0)
    ties = rng.random(200_000) < 0.1
    evidence = 0.6 * rng.normal(0.6 * ties, size=(8, len(ties))) - 0.18
    best = special.logit(0.1) + evidence.sum(axis=0)
    folds = special.expit(best - evidence)
    log_odds = special.logit(folds.mean(axis=0))
    level, slope = fit_sharpening(log_odds, (folds**2).mean(axis=0), np.ones(len(ties)))
    labelled = LogisticRegression(C=1e6).fit(log_odds[:, None], ties)
    assert_allclose([level, slope], [labelled.intercept_[0], labelled.coef_[0, 0]], atol=0.06)
    assert slope > 8 / 7 - 0.02


def test_trees_find_an_interaction_from_their_start():
    rng = np.random.default_rng(0)
    values, start = rng.normal(size=(8000, 3)), rng.normal(size=8000)
    truth = 2.0 * (values[:, 0] > 0) * (values[:, 1] > 0.5)
    ties = rng.random(8000) < special.expit(start + truth)
    trees = Trees.grown(values, ties, np.ones(8000), start, 120, rng)
    assert abs(trees.log_odds(values) - truth).mean() < 0.17 < truth.mean()


def test_dyad_states_have_their_margins_and_odds_ratio_even_in_the_tails():
    forth, back = np.array([*itertools.product([-24, -9, -1, 0, 2.5, 20], repeat=2)]).T
    for ratio in (-20, -2, 0, 3, 22):
        logs = log_states(forth, back, np.array([ratio, 0, 0]))
        assert_allclose(
            special.logsumexp(logs, axis=1), special.log_expit([-forth, forth]), atol=1e-6
        )
        assert_allclose(
            special.logsumexp(logs, axis=0), special.log_expit([-back, back]), atol=1e-6
        )
        assert_allclose(logs[0, 0] + logs[1, 1] - logs[0, 1] - logs[1, 0], ratio, atol=1e-6)


def test_reciprocity_is_used_and_the_score_is_proper():
    chances, rng = np.array([0.8, 0.03, 0.03, 0.14]), np.random.default_rng(0)
    states = np.triu(rng.choice(4, (70, 70), p=chances), 1)
    ties = np.triu(states // 2) + np.triu(states % 2).T
    network = with_gaps(Network(ties), 0.2, seed=1)
    model, seen = TieClassifier(cv=3, random_state=0).fit(network), network.to_numpy()
    rows, columns = np.triu_indices(70, 1)
    predictive, ones = model.predictive_distribution(), np.ones(len(rows))
    joint = np.exp(
        [
            predictive.log_probability(rows, columns, a * ones, b * ones)
            for a in (0, 1)
            for b in (0, 1)
        ]
    )
    assert_allclose(joint.sum(axis=0), 1)
    assert_allclose(joint[2:].sum(axis=0), model.predict_ties()[rows, columns])
    assert_allclose(joint[1::2].sum(axis=0), model.predict_ties()[columns, rows])
    assert_allclose(
        joint[:, ~np.isnan(seen + seen.T)[rows, columns]].mean(axis=1), chances, atol=0.025
    )
    for reverse, expected in (0, 0.03 / 0.83), (1, 0.14 / 0.17):
        assert model.predict_ties()[np.isnan(seen) & (reverse == seen.T)].mean() == pytest.approx(
            expected, abs=0.06
        )
    drawn, is_whole = model.sample().to_numpy(), ~np.isnan(seen + seen.T)
    assert (drawn * drawn.T)[is_whole].mean() == pytest.approx(0.14, abs=0.03)


@pytest.mark.parametrize("directed", [False, True])
def test_a_node_that_did_not_answer_is_not_taken_for_an_isolate(directed):
    ties = make_blockmodel(
        [20] * 5, 0.02 + 0.6 * np.eye(5), directed=directed, random_state=0
    ).to_numpy()
    total, ties[:2] = ties.sum(axis=1).mean(), np.nan
    ties[:, :2] = ties[:, :2] if directed else np.nan
    means = TieClassifier(cv=3, random_state=0).fit(Network(ties, directed=directed)).predict_ties()
    assert_allclose(means[:2].sum(axis=1), total, rtol=0.35)


def test_planted_missing_and_spurious_ties_are_found():
    graph = nx.ring_of_cliques(8, 8)
    missing, spurious = [(2, 3), (20, 21)], [(4, 30), (13, 45)]
    graph.remove_edges_from(missing)
    graph.add_edges_from(spurious)
    model = stack().fit(graph)
    assert {*map(tuple, model.tie_table(among="absent", top=2).to_numpy()[:, :2])} == {*missing}
    assert {*map(tuple, model.tie_table(among="present").to_numpy()[-10:, :2])} >= {*spurious}


def test_candidates_hold_the_top_of_a_full_scan(monkeypatch):
    model = TieClassifier(cv=2, random_state=0).fit(CLUSTERED)
    whole = model.tie_table(among="absent", top=100)
    monkeypatch.setattr(_tie_table, "MOST_SCANNED", 0)
    monkeypatch.setattr(_tie_table, "_FEWEST_CANDIDATES", 12_000)
    assert model.tie_table(among="absent", top=100).equals(whole)


def test_a_foreign_member_counts_and_the_summary_says_so():
    rng, groups = np.random.default_rng(0), np.arange(50) % 7
    ties = np.triu(rng.random((50, 50)) < np.where(groups[:, None] == groups, 0.7, 0.05), 1)
    model = stack({"oracle": Oracle(), "flat": ErdosRenyi()}).fit(ties | ties.T)
    table = model.summary()
    assert table.index[0] == "member.oracle"
    assert table["lower"].iloc[0] > 0.05 > table["upper"].iloc[1:].max()
    chances = np.where(groups[:, None] == groups, 0.7, 0.05)
    logs = np.log(np.where(ties, chances, 1 - chances))[np.triu_indices(50, 1)]
    assert table.loc["member.oracle", "alone"] == pytest.approx(logs.mean())
    assert np.isfinite(model.score(np.eye(2, 50)))


def test_a_member_that_fails_is_dropped_by_name():
    members = [("good", BLOCKS), ("bad", P1Model(covariates="nodematch('height')"))]
    with pytest.warns(UserWarning, match="'bad' failed.*height"):
        model = stack(members).fit(load_hansell())
    assert [*model.named_estimators_] == ["good"]
    assert_array_equal(model.predict_ties(), stack(members[:1]).fit(load_hansell()).predict_ties())


def test_members_may_be_pipelines_and_searches_and_are_searchable():
    members = [
        ("piped", make_pipeline(Binarize(), ErdosRenyi())),
        ("searched", GridSearchCV(P1Model(), {"prior_strength": [1, 5]}, cv=2)),
        ("blocks", BLOCKS),
    ]
    model = stack(members, features=None)
    grid = {"blocks__n_blocks": [1, 3], "searched": ["drop"]}
    network = make_blockmodel([15] * 3, 0.05 + 0.6 * np.eye(3), random_state=0)
    assert GridSearchCV(model, grid, cv=2).fit(Dyads(network)).best_params_["blocks__n_blocks"] == 3
    assert BLOCKS.n_blocks == 2
    assert len(model.fit(load_hansell()).named_estimators_) == 3


def test_a_classifiers_parameters_are_searchable():
    model = TieClassifier(
        make_pipeline(StandardScaler(), LogisticRegression()), cv=3, random_state=0
    )
    search = GridSearchCV(model, {"estimator__logisticregression__C": [1e-9, 1]}, cv=2)
    search.fit(Dyads(nx.ring_of_cliques(6, 8)))
    fitted = search.best_estimator_
    assert fitted.estimators_[0][-1].C == 1
    assert_array_equal(fitted.estimators_[0].feature_names_in_, fitted.feature_names_)


@pytest.mark.parametrize("in_member", [False, True])
def test_the_given_covariates_count_for_fitted_and_new_nodes(in_member):
    network = make_blockmodel([25, 25], [[0.25, 0.01], [0.01, 0.25]], random_state=0)
    formula = "nodematch('block')"
    model = TieClassifier(features=None, covariates=formula, cv=3, random_state=0)
    model = stack([P1Model(covariates=formula)], features=None) if in_member else model
    model.fit(network[1:, 1:])
    turned = Network(network.to_numpy(), node_data={"block": np.arange(50) % 2})[1:, 1:]
    assert (
        model.predict_ties(pairs=[(1, 2)])
        > 0.12
        > 0.05
        > model.predict_ties(turned, pairs=[(1, 2)])
    )
    unasked = Network(network, missing=[(0, k) for k in range(1, 50)])[:1, 1:]
    means = model.predict_ties(unasked)[0]
    assert means[:24].mean() > 2 * means[24:].mean()


def test_a_new_nodes_rows_sum_to_one_and_place_it():
    model = stack().fit(nx.ring_of_cliques(2, 5))
    rows = np.array([*itertools.product([0, 1], repeat=10)], dtype=float)
    placed = model.place_new_nodes(model._read(rows))
    assert np.exp(placed.log_probability).sum() == pytest.approx(1)
    means = model.predict_ties([[1, 1, 1, np.nan, np.nan, 0, 0, 0, np.nan, np.nan]])[0]
    assert means[3:5].min() > 0.6 > 0.2 > means[8:].max()


def test_mixture_weights_maximise_their_objective():
    rng = np.random.default_rng(0)
    logs, weights = rng.normal(size=(300, 2)) + np.array([0, 0.3]), rng.uniform(1, 3, 300)
    best = optimize.minimize_scalar(
        lambda x: -weights @ np.log(np.exp(logs) @ [x, 1 - x]) - np.log(x * (1 - x)),
        bounds=(1e-6, 1 - 1e-6),
    )
    assert fit_weights(logs, weights)[0] == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("family", ["poisson", "normal"])
def test_valued_ties_get_the_true_members_distribution(family):
    network = make_blockmodel(
        [20, 20], [[3, 0.5], [0.5, 2]], family=family, directed=True, random_state=0
    )
    train, test = split(network)
    model = stack([ErdosRenyi(), BLOCKS]).fit(train)
    assert model.summary().loc["member.stochasticblockmodel", "weight"] > 0.9
    assert model.score(test) == pytest.approx(
        model.named_estimators_.stochasticblockmodel.score(test), rel=0.01
    )


def test_a_mixture_drops_members_of_another_outcome():
    members = {
        "binary": P1Model(),
        "density": ErdosRenyi(family="normal"),
        "other": Memoriser(),
        "counts": QuasiIndependence(),
    }
    with pytest.warns(UserWarning, match="member") as caught:
        assert [*stack(members).fit(load_karate_club()).named_estimators_] == ["counts"]
    assert sum("dropped" in str(x.message) for x in caught) == 3


@pytest.mark.parametrize("X", [load_hansell(), slow(load_davis()), slow(load_karate_club())])
def test_the_default_stack_beats_a_constant_without_a_warning(X):
    model = StackedModel(cv=3, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert explained(model, X) > 0.05
    assert len(model.named_estimators_) > 4


def test_jobs_and_pickles_change_nothing_and_progress_is_shown(capsys):
    model = stack(final_estimator=RandomForestClassifier(5))
    means = model.fit(load_hansell()).predict_ties()
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict_ties(), means)
    assert_array_equal(
        clone(model).set_params(n_jobs=2, verbose=True).fit(load_hansell()).predict_ties(), means
    )
    assert "7/7" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (TieClassifier(LogisticRegression), "must be a scikit-learn classifier"),
        (TieClassifier(P1Model()), "must be a scikit-learn classifier"),
        (TieClassifier(cv=1), "cv must be"),
        (TieClassifier(features=None), "nothing to predict from"),
        (TieClassifier(covariates="triangle"), "covariates of a pair"),
        (StackedModel("best"), "estimators must be"),
        (StackedModel([P1Model(), P1Model()]), "name of its own"),
        (StackedModel([("cv", P1Model())]), "cannot be called 'cv'"),
        (StackedModel([("a", P1Model)]), "must be an estimator"),
        (StackedModel(family="poisson", features="degree"), "no use for features"),
    ],
)
def test_bad_settings_are_named(model, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(load_hansell())


def test_there_is_no_likelihood_ratio_of_an_ensemble():
    with pytest.raises(ValueError, match="no likelihood to test"):
        likelihood_ratio_test(TieClassifier(cv=2), P1Model(), load_hansell(), method="chi2")
