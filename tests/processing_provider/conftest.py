import pytest


@pytest.fixture(scope="session", autouse=True)
def _registered(provider):
    """Every test here runs algorithms."""
