import sys

import pytest

from support.release import Profile, call
from support.shared import ROOT


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, ROOT / "scripts" / "package", folder)
    (built,) = folder.iterdir()
    return built


@pytest.fixture(scope="session")
def profile(tmp_path_factory, archive):
    return Profile(tmp_path_factory.mktemp("José's profile"), archive)
