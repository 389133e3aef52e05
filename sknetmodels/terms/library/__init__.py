"""The statistics, a file for each kind."""

from ._degrees import concurrent, degree, idegree, isolates, istar, kstar, odegree, ostar, twopath
from ._ends import (
    ByEnd,
    nodecov,
    nodefactor,
    nodeicov,
    nodeifactor,
    nodeocov,
    nodeofactor,
    receiver,
    sender,
    sociality,
)
from ._geometric_degrees import gwdegree, gwidegree, gwodegree
from ._histograms import geometric_weights
from ._independent import edgecov, edges
from ._mixing import absdiff, absdiffcat, diff, nodematch, nodemix
from ._partners import ddsp, desp, dgwdsp, dgwesp, dgwnsp, dsp, esp, gwdsp, gwesp, gwnsp, nsp
from ._reciprocity import asymmetric, mutual
from ._triads import ctriple, triadcensus, triangle, triangles, ttriple
from ._two_mode_ends import b1cov, b1factor, b1sociality, b2cov, b2factor, b2sociality
from ._values import (
    CMP,
    atleast,
    atmost,
    equalto,
    greaterthan,
    nonzero,
    smallerthan,
    sum,
)
from ._weights import (
    cyclicalties,
    cyclicalweights,
    nodecovar,
    nodeicovar,
    nodeocovar,
    transitiveties,
    transitiveweights,
)
