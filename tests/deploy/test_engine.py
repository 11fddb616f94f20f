"""Engines that cannot be run here, by what their documentation says that they answer."""

from pathlib import Path

import pytest

from peeropt.deploy.containers.compose_file import read_only
from peeropt.deploy.containers.engine import Engine
from peeropt.deploy.errors import LaunchError
from peeropt.node.links import addresses

ELSEWHERE = {"IPAM": {"Config": [{"Subnet": "192.0.2.0/24"}]}}
HERE = {"IPAM": {"Config": [{"Subnet": "2001:db8::/64"}, {"Subnet": "127.0.0.0/8"}]}}
PODMAN = {"subnets": [{"subnet": "192.0.2.0/24", "gateway": "192.0.2.1"}]}


@pytest.mark.parametrize(
    ("info", "bridge", "dialled"),
    [
        ({}, HERE, "127.0.0.1"),
        ({"OperatingSystem": "Docker Desktop"}, ELSEWHERE, "host.docker.internal"),
        ({"SecurityOptions": ["name=seccomp", "name=rootless"]}, ELSEWHERE, "198.51.100.7"),
        ({"host": {"security": {"rootless": True}}}, PODMAN, "host.containers.internal"),
        ({"host": {"security": {"rootless": False}}}, PODMAN, "host.containers.internal"),
    ],
)
def test_containers_are_told_an_address_that_leads_out_of_their_engine(
    info, bridge, dialled, monkeypatch
):
    monkeypatch.setattr(addresses, "local_addresses", lambda: ["198.51.100.7"])
    assert Engine(info, bridge).route().dial == dialled


def test_an_engine_that_keeps_containers_apart_is_refused():
    with pytest.raises(LaunchError, match="icc=false"):
        Engine({}, {"Options": {"com.docker.network.bridge.enable_icc": "false"}}).check()


def test_snap_gets_its_files_in_the_home():
    snap = Engine({"DockerRootDir": "/var/snap/docker/common/var-lib-docker"}, HERE)
    assert snap.visible_folder == Path.home()
    assert Engine({"DockerRootDir": "/var/lib/docker"}, HERE).visible_folder is None


def test_mounts_are_labelled_for_selinux_where_the_format_allows():
    assert read_only("/a b", "/c") == "/a b:/c:ro,z"
    assert read_only("/a:b", "/c")["source"] == "/a:b"
