import pytest
from hypothesis import given
from hypothesis import strategies as st

from peeropt.deploy.errors import LaunchError
from peeropt.deploy.host.listening import Listening
from peeropt.node.links import addresses


@given(st.ip_addresses().map(str) | st.sampled_from(["a.b", "fe80::1%eth0"]), st.integers(1, 65535))
def test_a_host_and_a_port_come_apart_as_they_were_joined(host, port):
    assert addresses.split(addresses.with_port(host, port)) == (host, port)
    assert addresses.split(host) == (host, None)


@pytest.mark.parametrize("given", ["7100-7000", "0-10", "7000-70000", "7000:7100", "", "a", -1])
def test_what_is_no_range_of_ports_is_refused(given):
    with pytest.raises(ValueError, match="7000-7100"):
        addresses.port_range(given)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("127.0.0.1:7000", None, None), "without a port: --ports"),
        (("192.0.2.77", None, None), "cannot listen on 192.0.2.77: this machine's addresses"),
        ((None, "0.0.0.0", None), "can dial"),
        ((None, None, "many"), "--ports: 'many' is not a range"),
    ],
)
def test_bad_flags_of_join_are_explained(flags, message):
    with pytest.raises(LaunchError, match=message):
        Listening.checked(*flags)


def test_an_interface_or_a_name_stands_for_its_address():
    assert Listening.checked("lo", "localhost", None) == Listening("127.0.0.1", "127.0.0.1", None)
