import pytest

from genebsde import infer
from genebsde.inference import run


class StoppedError(Exception):
    pass


@pytest.fixture
def problem_of(monkeypatch):
    """The problem that a method would be handed."""

    def stop(problem, progress):
        raise StoppedError(problem)

    def catch(*arguments, **options):
        with pytest.raises(StoppedError) as stopped:
            infer(*arguments, **options)
        return stopped.value.args[0]

    monkeypatch.setattr(run, "_method", lambda name: stop)
    return catch
