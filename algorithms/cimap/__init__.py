"""CIMAP: the patterns in which a muscle switches on and off over many cycles. Start with `method`."""

from algorithms.cimap.cycles import to_binary, to_cycles
from algorithms.cimap.dendrogram import Dendrogram
from algorithms.cimap.method import CimapResult, Cluster, Patterns, cimap, cluster_cycles
from algorithms.cimap.settings import CimapSettings

__all__ = [
    "CimapResult",
    "CimapSettings",
    "Cluster",
    "Dendrogram",
    "Patterns",
    "cimap",
    "cluster_cycles",
    "to_binary",
    "to_cycles",
]
