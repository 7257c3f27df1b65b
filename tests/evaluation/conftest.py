import pytest
from long_runs import keep_size, local_cluster


@pytest.fixture(scope="module")
def cluster():
    pytest.importorskip("distributed")
    with local_cluster(2) as client:
        keep_size(client, 2)
        yield client
