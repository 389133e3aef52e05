"""Ties as questionnaires record them: answers, signs, and a column for each nomination."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sknetmodels import Network

from .test_readers import read, ties_of


def from_frame(text, **arguments):
    return Network.from_edgelist(pd.read_csv(io.StringIO(text)), directed=True, **arguments)


def answers(name, yes, no):
    return f"from,to,{name}\na,b,{yes}\nb,a,{no}\nb,c,{yes}\nc,a,\n"


@pytest.mark.parametrize("reader", [read, from_frame])
@pytest.mark.parametrize(
    "words", [("Y", "N"), ("yes", "No"), ("ja", "nein"), ("T", "F"), ("TRUE", "FALSE")]
)
def test_answers_are_values(reader, words):
    for name, arguments in [("friend", {}), ("weight", {}), ("x1", {"weight": "x1"})]:
        network = reader(answers(name, *words), **arguments)
        assert_array_equal(network.to_numpy(), [[0, 1, 0], [0, 0, 1], [np.nan, 0, 0]])
    assert reader(answers("friend", *words), weight=None).n_ties == 2


@pytest.mark.parametrize("reader", [read, from_frame])
@pytest.mark.parametrize("words", [("+", "-"), ("positive", "negative")])
def test_signs_are_values(reader, words):
    signs = np.array([[0, 1, 0], [-1, 0, 1], [np.nan, 0, 0]])
    assert_array_equal(reader(answers("sign", *words)).to_numpy(), signs)
    assert_array_equal(reader(answers("sign", *words), weight=None).to_numpy(), abs(signs))


def test_signs_without_a_header_and_in_a_graph():
    gml = 'graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 sign "-" ] ]'
    assert ties_of(read(gml))[1, 2] == -1
    assert ties_of(read("1 2 +\n2 1 -\n2 3 +\n3 1 +\n"))[2, 1] == -1


@pytest.mark.parametrize("reader", [read, from_frame])
@pytest.mark.parametrize("column", [("kin", "Y", "N"), ("contact", "often", "never")])
def test_words_that_may_only_describe_the_ties_are_named(reader, column):
    with pytest.warns(UserWarning, match=f"also where {column[0]!r} is {column[2]!r}"):
        assert reader(answers(*column)).n_ties == 4
    assert reader(answers(*column), weight=None).n_ties == 4


NAMED = {(1, 2), (1, 3), (2, 1), (3, 1), (3, 2), (3, 4)}


@pytest.mark.parametrize("weight", [..., None])
@pytest.mark.parametrize(
    "header",
    ["ego,friend1,friend2,friend3", "id,Choice 1,Choice 2,Choice 3", "ego,alter,alter2,alter3"],
)
def test_a_column_for_each_nomination(header, weight):
    network = read(f"{header}\n1,2,3.0,\n2,1,NA,\n3,1,2.0,4.0\n4,,,\n5,,,\n", weight=weight)
    assert (set(ties_of(network)), network.shape, network.directed) == (NAMED, (5, 5), True)
    assert set(ties_of(read(f"{header}\na,b,c,\nb,c,,\n"))) == {("a", "b"), ("a", "c"), ("b", "c")}


def test_doubts_of_a_table_of_nominations():
    text = "ego,friend1,friend2,friend3\n1,2,3,0\n2,1,0,0\n3,1,2,4\n4,0,0,0\n"
    with pytest.warns(UserWarning, match="'0'.*read as nobody"):
        assert set(ties_of(read(text))) == NAMED
    with pytest.warns(UserWarning, match="'sex'.*not read"):
        assert read("id,sex,alter1,alter2,alter3\n1,f,2,3,\n2,m,1,,\n3,f,,,\n").n_ties == 3
    with pytest.warns(UserWarning, match="ids are those of ties"):
        assert read("id,friend1,friend2\n1,2,3\n2,1,3\n3,1,2\n4,1,2\n").n_ties == 8
    with pytest.raises(ValueError, match="two relations"):
        read("ego,friend1,friend2,advisor1,advisor2\n1,2,3,3,2\n2,1,3,3,1\n3,1,2,2,1\n")
    with pytest.raises(ValueError, match="'q2' seems to hold nodes too"):
        read("who,q1,q2\n1,2,3\n2,1,4\n3,1,2\n4,1,2\n", weight=None)
