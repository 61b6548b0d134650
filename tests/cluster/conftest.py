from tests.cluster.fixtures import processes, study, undisturbed  # noqa: F401
