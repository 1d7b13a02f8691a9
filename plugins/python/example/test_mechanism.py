import unittest

from meshalloc import Node, Radio, Request, Snapshot
from mechanism import allocate


class MechanismTest(unittest.TestCase):
    def test_radios_of_a_node_are_spaced_apart(self):
        radios = [Radio(list(range(1, 12)), [16], 1, 16) for _ in range(4)]
        network = Snapshot([Node("a", radios=radios)])
        decision = allocate(Request(network, {"spacing": 5}))
        channels = [radio.channel for radio in decision.plan[0].radios]
        self.assertEqual(channels, [1, 6, 11, 0])


if __name__ == "__main__":
    unittest.main()
