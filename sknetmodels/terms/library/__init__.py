"""The statistics, a file for each kind."""

from ._degree_ranges import degrange, idegrange, odegrange
from ._degrees import (
    altkstar,
    concurrent,
    concurrentties,
    degree,
    degree1_5,
    idegree,
    idegree1_5,
    isolates,
    istar,
    kstar,
    odegree,
    odegree1_5,
    ostar,
    twopath,
)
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
from ._independent import density, edgecov, edges, meandeg
from ._mixing import absdiff, absdiffcat, diff, nodematch, nodemix, smalldiff
from ._mixing_matrix import attrcov, mm
from ._partners import ddsp, desp, dgwdsp, dgwesp, dgwnsp, dnsp, dsp, esp, gwdsp, gwesp, gwnsp, nsp
from ._paths import cycle, isolatededges, threetrail
from ._reciprocity import asymmetric, mutual
from ._triads import ctriple, triadcensus, triangle, triangles, ttriple
from ._two_mode_degrees import (
    b1concurrent,
    b1degrange,
    b1degree,
    b1mindegree,
    b1star,
    b2concurrent,
    b2degrange,
    b2degree,
    b2mindegree,
    b2star,
    gwb1degree,
    gwb2degree,
)
from ._two_mode_ends import b1cov, b1factor, b1sociality, b2cov, b2factor, b2sociality
from ._two_mode_homophily import b1nodematch, b2nodematch
from ._two_mode_partners import b1dsp, b2dsp, gwb1dsp, gwb2dsp
from ._two_mode_stars import (
    b1covrange,
    b1factordistinct,
    b1starmix,
    b1twostar,
    b2covrange,
    b2factordistinct,
    b2starmix,
    b2twostar,
)
from ._values import (
    CMP,
    atleast,
    atmost,
    equalto,
    greaterthan,
    ininterval,
    nonzero,
    smallerthan,
    sum,
)
from ._variety import (
    nodecovrange,
    nodefactordistinct,
    nodeicovrange,
    nodeifactordistinct,
    nodeocovrange,
    nodeofactordistinct,
)
from ._weights import (
    cyclicalties,
    cyclicalweights,
    nodecovar,
    nodeicovar,
    nodeocovar,
    nodesqrtcovar,
    transitiveties,
    transitiveweights,
)
