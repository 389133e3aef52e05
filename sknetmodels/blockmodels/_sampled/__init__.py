"""What the blockmodels that average over partitions share."""

from ._base import AveragingBlockModel
from ._consensus import Consensus
from ._draws import Draw, Posterior, count_traces, named_first, sample_partitions
from ._rates import Rates
