"""Counts a trace's misses with pycachesim.

The arguments are the line size, and then the sets and ways of the L1 and of the L2. Each line of
input is `load ADDRESS` or `store ADDRESS`. Prints the L1's misses and write-backs, and the L2's misses.
"""

import sys

from cachesim import Cache, CacheSimulator, MainMemory  # type: ignore[import-not-found]


def main() -> None:
    line, l1_sets, l1_ways, l2_sets, l2_ways = map(int, sys.argv[1:])
    memory = MainMemory()
    l2 = Cache("L2", l2_sets, l2_ways, line, "LRU")
    memory.load_to(l2)
    memory.store_from(l2)
    l1 = Cache("L1", l1_sets, l1_ways, line, "LRU", store_to=l2, load_from=l2)
    simulator = CacheSimulator(l1, memory)
    for kind, address in map(str.split, sys.stdin):
        # Its stores leave the order of a set alone when they hit, so each has a load in front.
        simulator.load(int(address), length=4)
        if kind == "store":
            simulator.store(int(address), length=4)
    print(l1.stats()["MISS_count"], l1.stats()["EVICT_count"], l2.stats()["MISS_count"])


if __name__ == "__main__":
    main()
