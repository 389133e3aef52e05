"""Blockmodels in which only the sender's block, or the receiver's, matters."""

from ._estimator import ReceiverBlockModel, SenderBlockModel
