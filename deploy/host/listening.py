"""Where this machine's agents listen, and the address that their neighbours are given."""

from dataclasses import dataclass

from peeropt.deploy.errors import LaunchError
from peeropt.node.links import addresses

_REMEDY = "--ports chooses those of the agents"


@dataclass(frozen=True)
class Listening:
    bind: str | None
    advertise: str | None
    ports: str | int | None

    @classmethod
    def checked(cls, bind: str | None, advertise: str | None, ports: str | None) -> "Listening":
        """Check the flags and resolve their host names, or raise `LaunchError`."""
        try:
            if ports is not None:
                doing = "--ports"
                addresses.port_range(ports)
            if bind:
                doing = f"--bind: cannot listen on {bind}"
                bind = addresses.to_listen_on(addresses.host_alone(bind, _REMEDY))
            if advertise:
                doing = f"--advertise: cannot use {advertise}"
                advertise = addresses.look_up(addresses.host_alone(advertise, _REMEDY))[0]
                if addresses.is_wildcard(advertise):
                    raise ValueError("give an address that the other machines can dial")
        except (OSError, ValueError) as error:
            raise LaunchError(f"{doing}: {error}") from None
        return cls(bind, advertise, ports)

    @property
    def port_range(self) -> range | None:
        return None if self.ports is None else addresses.port_range(self.ports)

    def endpoint(self, own: str, public: bool, place: int) -> str:
        """The endpoint for the agent in that place. `own` is our address towards the coordinator.

        Beside a `public` coordinator, neighbours may be elsewhere though we joined over loopback.
        """
        host = self.bind or own
        open_to_all = not self.bind and (self.advertise or (public and addresses.is_loopback(own)))
        needs_ipv6 = addresses.is_wildcard(host) and addresses.is_ipv6(self.advertise or own)
        if open_to_all or needs_ipv6:
            host = addresses.everywhere()
        ports = self.port_range
        return addresses.endpoint(host, ports[place % len(ports)] if ports else 0)
