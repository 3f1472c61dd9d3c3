"""CIMAP: the patterns in which a muscle switches on and off over many cycles of a movement.

Rosati et al., Biomed Signal Process Control 31:463, 2017; Dotti et al., EMBC 2021. It reads binary
activations, which `algorithms.emg` makes from raw EMG. Cycle codes equal those of the authors' package.
Principal activations, which that package lacks, follow the papers, with a cluster's share counted per side.
"""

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
