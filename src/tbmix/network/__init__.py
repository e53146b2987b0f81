"""Epidemics on contact networks of men and women, after Miller and Drake's 2019 protocol."""

from tbmix.network.graphs import assortativity, contact_network, label_sexes, rewire, structure
from tbmix.network.intervals import summarise
from tbmix.network.replicates import sweep
from tbmix.network.scenario import Scenario
from tbmix.network.simulator import Epidemic, simulate

__all__ = [
    "Epidemic",
    "Scenario",
    "assortativity",
    "contact_network",
    "label_sexes",
    "rewire",
    "simulate",
    "structure",
    "summarise",
    "sweep",
]
