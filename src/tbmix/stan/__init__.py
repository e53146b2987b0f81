"""Stan's engines, their draws, the gate that the draws must pass, and the cache."""

from tbmix.stan.engines import ENGINES, Inits, Sampler, choose_engine, sample

__all__ = ["ENGINES", "Inits", "Sampler", "choose_engine", "sample"]
