import contextlib

import numpy as np
from support import BRIEF, needs
from support.namespaces import Lan
from support.peers import Sensor, reach

from peeropt.node.peers import keys

pytestmark = needs("root", "ip", "nft")


def test_each_side_of_a_partition_has_its_own_mean_until_it_heals():
    keys.generate("net.key")
    values, hosts = [20.1, 19.7, 21.3, 20.4, 19.9], [0, 0, 1, 1, 1]
    with Lan(1) as lan, contextlib.ExitStack() as stack:
        five = []
        for i, j in enumerate([1, 2, 3, 4, 0]):
            place = {"listen": f"0.0.0.0:{7000 + i}", "prefix": lan.on(hosts[i])}
            onward = f"{lan.address(hosts[j])}:{7000 + j}"
            five.append(Sensor(i, values[i], onward, sets=[f"deadline={BRIEF}"], **place))
            stack.callback(five[-1].close)
        reach(np.mean(values), *five)
        for host in (0, 1):
            lan.drop(host, "meta l4proto tcp")
        reach(np.mean(values[:2]), *five[:2])
        reach(np.mean(values[2:]), *five[2:])
        for host in (0, 1):
            lan.heal(host)
        reach(np.mean(values), *five)
