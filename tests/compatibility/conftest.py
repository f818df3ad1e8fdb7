import tarfile
from pathlib import Path

import pytest


@pytest.fixture(params=["0.1.0", "0.2.0", "0.2.1", "0.3.0"])
def version(request):
    return request.param


@pytest.fixture
def release(version, tmp_path):
    """What store_release.py kept of that release: project/, config/ and its examples."""
    with tarfile.open(Path(__file__).with_name(f"release-{version}.tar.xz")) as archive:
        archive.extractall(tmp_path / "release", filter="data")
    return tmp_path / "release"
