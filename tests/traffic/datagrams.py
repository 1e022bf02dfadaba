"""A run with --udp-in and --udp-out on loopback, with a sender and a receiver."""

import json
import random
import re
import select
import socket

from lab import PATIENCE, counts, run
from rig import Rig

LINK = {"snr_db": 15, "fec": {"name": "conv", "bits": 512}, "lanes": 32}
MODES = [[], ["--in-process", "--threads", "1"]]


def bound(host="127.0.0.1"):
    made = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    made.settimeout(PATIENCE)
    made.bind((host, 0))
    return made


def packet(number, size):
    """It starts with as much of its number as fits."""
    return (number.to_bytes(4, "little") + random.Random(number).randbytes(size))[:size]


def fates(tally):
    """All of a tally but which fault it belongs to: a real one is scripted in the replay."""
    faults = [[fault[phase] for phase in ("before", "during", "after")] for fault in tally["faults"]]
    return {**tally, "faults": faults}


class Link(Rig):
    def __init__(self, spawn, folder, changes=None, *arguments, host="127.0.0.1"):
        self.sender, self.receiver = bound(host), bound(host)
        name = f"[{host}]" if ":" in host else host
        ports = ("--udp-in", f"{name}:0", "--udp-out", f"{name}:{self.receiver.getsockname()[1]}")
        scenario = {key: value for key, value in {**LINK, **(changes or {})}.items() if value is not None}
        super().__init__(spawn, folder, scenario, *ports, *arguments)
        self.entrance = host, int(self.wait(lambda: re.search(r":(\d+) come out", self.log()), "the port")[1])

    def send(self, data):
        self.sender.sendto(data, self.entrance)

    def take(self, end):
        self.wait(lambda: select.select([end], [], [], 0.1)[0], "a datagram")
        return end.recvfrom(70000)

    def carry(self, packets):
        """Sends them all, and checks that just those come out."""
        for data in packets:
            self.send(data)
        assert [self.take(self.receiver)[0] for _ in packets] == packets

    def echo(self, data):
        self.send(data)
        heard, address = self.take(self.receiver)
        self.receiver.sendto(heard[::-1], address)
        assert self.take(self.sender)[0] == data[::-1]

    def settled(self, offered):
        """Waits until this many packets have a fate, and returns the numbers of those that came out."""
        self.status_when(lambda status: status["traffic"]["delivered"] + status["traffic"]["dropped"] >= offered)
        numbers = []
        while select.select([self.receiver], [], [], 0)[0]:
            data = self.receiver.recv(70000)
            numbers.append(int.from_bytes(data[:4], "little"))
            assert data == packet(numbers[-1], len(data))
        assert numbers == sorted(set(numbers))
        return numbers

    def close(self):
        """Stops the run, checks its books and its replay, and returns its results."""
        results = self.interrupt()
        self.sender.close()
        self.receiver.close()
        for way in (results["traffic"], results["traffic"]["reverse"]):
            assert way["offered"] == way["delivered"] + way["dropped"]
            assert way["dropped"] == sum(way["dropped_by"].values())
        replayed = run(self.out / "replay.yaml", "--threads", "1")
        assert fates(replayed["traffic"]) == fates(results["traffic"]), json.dumps(replayed["traffic"])
        assert counts(replayed) == counts(results)
        return results
