"""What every model says when maximum likelihood has no finite maximum.

That happens when a statistic is at the extreme of its range. The engines find it in different
ways, since they know different things:

- Where the likelihood can be summed exactly, the fit follows a vanishing prior to its limit, which
  finds any combination of coefficients (`_loglinear`).
- An ERGM's cannot, so each statistic is checked against its bounds before the fit (`ergm`).
- A blockmodel reports means, whose extremes 0 and 1 are ordinary numbers.

These report the infinite values, and the finite ones beside them. Samplers, and modes beside latent
variables, have no such limit to report, and refuse.
"""

from __future__ import annotations

from collections.abc import Sequence

from .._utils import warn


def warn_of_infinite(
    falling: Sequence[str], rising: Sequence[str], undetermined: Sequence[str]
) -> None:
    """Name, in one warning, all that a fit leaves infinite or undetermined."""
    kinds = {"-inf": falling, "+inf": rising, "undetermined, shown as 0": undetermined}
    found = [f"{kind}: {'; '.join(names)}." for kind, names in kinds.items() if len(names)]
    if found:
        warn(
            "Some statistics are at their extreme, so that coefficients are infinite or "
            f"undetermined. On the log scale, {' Also '.join(found)} The other estimates "
            "hold. Set prior_strength=1 for finite ones."
        )


def refuse_infinite(names: Sequence[str]) -> None:
    if len(names):
        raise ValueError(
            f"With prior_strength=0 these are infinite or undetermined: {'; '.join(names)}. Use a "
            "positive prior_strength."
        )
