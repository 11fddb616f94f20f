import contextlib

import pytest
from support.fleet import Fleet
from support.namespaces import Lan


@pytest.fixture
def fleet(offspring, request):
    """A coordinator's host, three for the nodes, and a spare. The parameter asks for IPv6."""
    with Lan(4, getattr(request, "param", False)) as lan, contextlib.closing(Fleet(lan)) as fleet:
        yield fleet
