"""The states of a binary dyad, when its predictors have normal noise of covariance S.

By Jensen's inequality, E log Σ_s exp(l_s + s·e) ≤ log Σ_s exp(l_s + ½ (s - μ)' S (s - μ)) for any
μ. The bound is least where μ is the mean state under these new logits. It is right to first order
in S, and for any S where ties are rare.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._utils import Array, fused, plain_exp, plain_log, vectorised

_UPPER = np.array([[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])  # the entries of S that are kept
_BATCH = 32  # dyads, which iterate together until all have settled


class Noise(NamedTuple):
    """The S of the dyad [row, column] is the sum of its row's and its column's."""

    of_rows: Array  # [entry, row]
    of_columns: Array
    tolerance: float = 1e-8  # of the new logits

    @classmethod
    def between(cls, first: Array, second: Array, directed: bool) -> Noise:
        """Return that of all pairs, from [role, role, node] of the first ends and the second."""
        roles = np.array([1, 0, 2] if directed else [0, 1, 2])
        return cls(first[*_UPPER], second[*roles[_UPPER]])

    @classmethod
    def of_pairs(cls, first: Array, second: Array, directed: bool) -> Noise:
        """Return that of one row of pairs, each between a first end and its second."""
        of_first, of_second, _ = cls.between(first, second, directed)
        return cls(np.zeros((6, 1)), (of_first + of_second).reshape(6, -1))

    def at(self, rows: Array, columns: Array) -> Noise:
        sums = self.of_rows[:, rows] + self.of_columns[:, columns]
        return self._replace(of_rows=np.zeros((6, 1)), of_columns=sums)


def average_over(logits: Array, noise: Noise) -> tuple[Array, Array, Array]:
    """Return the new logits [state, ...], the log of the sum of their exponentials, and shares."""
    of_rows, of_columns = map(np.ascontiguousarray, noise[:2])
    shaped = np.ascontiguousarray(logits).reshape(4, of_rows.shape[1], of_columns.shape[1])
    found = _settle(shaped, of_rows, of_columns, noise.tolerance).reshape(9, *logits.shape[1:])
    return found[:4], found[4], found[5:]


@vectorised
def _settle(logits: Array, of_rows: Array, of_columns: Array, tolerance: float) -> Array:
    _, n_rows, n_columns = logits.shape
    found = np.empty((9, n_rows, n_columns))
    # A batch's rows, end to end: l from 0, S from 4, μ from 10, new l from 13, and shares from 18.
    room, w = np.zeros(22 * _BATCH), _BATCH
    for row in range(n_rows):
        for start in range(0, n_columns, _BATCH):
            first, size = np.uint64(start), np.uint64(min(_BATCH, n_columns - start))
            for k in range(13):
                at = np.uint64(k * w)
                if k < 4:
                    for p in range(size):
                        room[at + p] = logits[k, row, first + p]
                elif k < 10:
                    for p in range(size):
                        room[at + p] = of_rows[k - 4, row] + of_columns[k - 4, first + p]
                else:
                    for p in range(size):
                        room[at + p] = 0.0
            for _ in range(1000):
                if _improve(room, np.int64(size), tolerance) == 0:
                    break
            for k in range(9):
                at = np.uint64((13 + k) * w)
                for p in range(size):
                    found[k, row, first + p] = room[at + p]
    return found


@fused
def _odds(logit: float) -> float:
    return plain_exp(logit) if logit > -600 else 0.0


@vectorised
def _improve(room: Array, size: int, tolerance: float) -> int:
    """Evaluate the bound at μ, and move μ towards its mean state; count the dyads not settled."""
    n_unsettled, w = 0, _BATCH
    for p in range(size):
        s00, s11, s22 = room[4 * w + p], room[5 * w + p], room[6 * w + p]
        s01, s02, s12 = room[7 * w + p], room[8 * w + p], room[9 * w + p]
        m0, m1, m2 = room[10 * w + p], room[11 * w + p], room[12 * w + p]
        g0, g1 = s00 * m0 + s01 * m1 + s02 * m2, s01 * m0 + s11 * m1 + s12 * m2
        g2 = s02 * m0 + s12 * m1 + s22 * m2  # g = S μ
        constant, sent, received = (m0 * g0 + m1 * g1 + m2 * g2) / 2, s00 / 2 - g0, s11 / 2 - g1
        t0, t1 = room[p] + constant, room[w + p] + constant + sent
        t2 = room[2 * w + p] + constant + received
        t3 = room[3 * w + p] + constant + sent + received + s22 / 2 - g2 + s01 + s02 + s12
        even, single = t0 if t0 > t3 else t3, t1 if t1 > t2 else t2
        top = even if even > single else single
        e0, e1, e2, e3 = _odds(t0 - top), _odds(t1 - top), _odds(t2 - top), _odds(t3 - top)
        scale = 1 / (e0 + e1 + e2 + e3)
        room[13 * w + p], room[14 * w + p], room[15 * w + p], room[16 * w + p] = t0, t1, t2, t3
        room[17 * w + p] = top - plain_log(scale)
        room[18 * w + p], room[19 * w + p] = e0 * scale, e1 * scale
        room[20 * w + p], room[21 * w + p] = e2 * scale, e3 * scale

        # The mean q falls as μ rises, at a rate of at most the trace of S Cov(s).
        q0, q1, q2 = (e1 + e3) * scale, (e2 + e3) * scale, e3 * scale
        rate = s00 * q0 * (1 - q0) + s11 * q1 * (1 - q1) + s22 * q2 * (1 - q2)
        rate += 2 * (s01 * (q2 - q0 * q1) + s02 * q2 * (1 - q0) + s12 * q2 * (1 - q1))
        # About how far the whole step in μ would move a logit, over 2.
        shift = (abs(q0 - m0) + abs(q1 - m1) + abs(q2 - m2)) * (s00 + s11 + s22) / 2
        step = 1 / (1 + rate if 1 + rate > shift else shift)
        step = step if shift > tolerance else 0.0  # so that no result depends on its batch
        room[10 * w + p], room[11 * w + p] = m0 + step * (q0 - m0), m1 + step * (q1 - m1)
        room[12 * w + p] = m2 + step * (q2 - m2)
        n_unsettled += shift > tolerance
    return n_unsettled
