import os

import pytest
from hypothesis import settings

from tbmix.book import replication
from tbmix.fitting import inputs
from tbmix.transmission import priors

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def shared_fits(tmp_path_factory):
    """One cache for the run, shared by its workers, so that no earlier run's fit is trusted."""
    base = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(
            "TBMIX_CACHE", str(base.parent if "PYTEST_XDIST_WORKER" in os.environ else base)
        )
        yield


@pytest.fixture(scope="session")
def uganda():
    return inputs.paper_settings()["Uganda"]


@pytest.fixture(scope="session")
def endemic(uganda):
    return priors.prior_draws(uganda, 2000, seed=1, endemic=True)


@pytest.fixture(scope="session")
def exact():
    return replication.fits("exact", 1)


@pytest.fixture(scope="session")
def published():
    return replication.fits("published", 1)
