import tarfile
from pathlib import Path

import pytest


@pytest.fixture
def release(tmp_path):
    """What store_release.py kept of release 0.1.0: project/, config/ and manual/."""
    with tarfile.open(Path(__file__).with_name("release-0.1.0.tar.xz")) as archive:
        archive.extractall(tmp_path / "release", filter="data")
    return tmp_path / "release"
