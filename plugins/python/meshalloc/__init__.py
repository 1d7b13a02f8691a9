"""Write a Meshalloc mechanism: describe it, and hand a function to serve."""

from .mechanism import Decision, Info, Param, Request, Step
from .network import (
    Demand, Link, Measurement, Medium, Node, NodePlan, Position, Radio,
    RadioPlan, Snapshot,
)
from .server import serve

__all__ = [
    "Decision", "Demand", "Info", "Link", "Measurement", "Medium", "Node",
    "NodePlan", "Param", "Position", "Radio", "RadioPlan", "Request",
    "Snapshot", "Step", "serve",
]
