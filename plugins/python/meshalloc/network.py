"""What a network looks like, and what to do with it.

The fields mean what their namesakes in the Go package hal mean.
"""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class Medium:
    """The air that the nodes share. The defaults are those of 802.11g."""

    kind: str = "wifi"  # or ofdma, tdd
    standard: str = "g"
    rate_mbps: float = 6  # 0: it follows the SINR
    rts: bool = False
    carrier_sense: bool = True
    overlap: str = "mask"
    sensitivity_dbm: float = -82
    off_channel_cca_dbm: float = -62
    noise_dbm: float = -93.97
    path_loss_exponent: float = 3
    path_loss_at_1m_db: float = 40.046
    queue_packets: int = 100
    subchannels: int = 0
    slots: int = 0


@dataclass
class Measurement:
    """What a node or a radio did since the previous snapshot."""

    throughput_mbps: float = 0
    use: float = 0  # from 0 to 1
    over_ns: int = 0  # 0: nothing was measured yet
    peak_use: float = 0  # in the busiest 50 ms; 0: unknown


@dataclass
class Position:
    """A place on a plane, in metres."""

    x: float
    y: float


@dataclass
class Radio:
    """An 802.11 interface. A plan chooses from channels and powers_dbm."""

    channels: list[int]
    powers_dbm: list[float]
    channel: int = 0  # 0: off
    power_dbm: float = 0
    role: str = "backbone"  # or ap
    name: str = ""
    client_loss_db: float = 0
    demand_mbps: float = 0  # 0: saturated
    measured: Measurement = field(default_factory=Measurement)


@dataclass
class Node:
    """A router."""

    id: str
    gateway: bool = False
    down: bool = False
    position: Position | None = None
    radios: list[Radio] = field(default_factory=list)
    clients: int = 0
    demand_subchannels: int = 0
    subchannels: list[int] = field(default_factory=list)
    parent: str = ""
    local_rate: float = 0  # packets a slot
    relay_rate: float = 0
    reported_rate: float = 0  # 0: the node tells the truth
    local_slots: float = 0
    relay_slots: float = 0
    measured: Measurement = field(default_factory=Measurement)


@dataclass
class Link:
    """Joins the nodes at indices a and b, with a below b."""

    a: int
    b: int
    loss_db: float = 0
    rate_mbps: float = 0


@dataclass
class Demand:
    """Traffic offered from one node to another, by index."""

    source: int
    destination: int
    mbps: float = 0
    saturated: bool = False
    packet_bytes: int = 0


@dataclass
class RadioPlan:
    """Tunes one radio. Channel 0 turns it off."""

    channel: int
    power_dbm: float


@dataclass
class NodePlan:
    """One node's part of a plan: all its radios in order, or none."""

    id: str
    radios: list[RadioPlan] = field(default_factory=list)
    subchannels: list[int] = field(default_factory=list)
    local_slots: float = 0
    relay_slots: float = 0


@dataclass
class Snapshot:
    """What real hardware could know about a network at one moment."""

    nodes: list[Node]
    links: list[Link] = field(default_factory=list)
    interferers: list[Link] = field(default_factory=list)
    demands: list[Demand] = field(default_factory=list)
    medium: Medium = field(default_factory=Medium)
    time_ns: int = 0

    def plan(self) -> list[NodePlan]:
        """Return the plan in force, in the order of nodes, to be edited."""
        return [
            NodePlan(
                node.id,
                [RadioPlan(r.channel, r.power_dbm) for r in node.radios],
                list(node.subchannels), node.local_slots, node.relay_slots)
            for node in self.nodes
        ]

    def neighbours(self) -> list[list[int]]:
        """Return each node's neighbours by index, in rising order."""
        lists: list[list[int]] = [[] for _ in self.nodes]
        for link in self.links:
            lists[link.a].append(link.b)
            lists[link.b].append(link.a)
        return [sorted(found) for found in lists]
