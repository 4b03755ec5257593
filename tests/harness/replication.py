"""Real primaries with replicas on loopback, in a cluster or under Sentinel, and the ways in which they fail."""

import signal
import subprocess
from contextlib import ExitStack

import redis

from app.processes import end_with_parent
from app.store.keys import Keys
from tests.harness.processes import eventually, free_ports
from tests.harness.stores import Cluster, RedisServer, system_redis

FAILURE_MS = 2000
"""How long a primary is silent before it counts as failed."""

# Replicas log in as a user of their own, so that switching it off cuts them from a primary and nobody else.
_REPLICATION = {"masteruser": "copier", "masterauth": "copier", "repl_diskless_sync_delay": 0, "appendfsync": "no"}


def key_of(symbol):
    """A key in the symbol's slot."""
    return Keys(16, True, b"").beside(symbol, "commits")


class Server(RedisServer):
    def __init__(self, folder, binary=None, **options):
        super().__init__(folder, binary, **_REPLICATION | options)
        self.running = False

    def start(self):
        super().start()
        self.client.execute_command("ACL", "SETUSER", "copier", "on", ">copier", "+@all")
        self.running = True
        return self

    __enter__ = start

    def kill(self):
        self.running = False
        super().kill()

    def hang(self):
        self.running = False
        self.process.send_signal(signal.SIGSTOP)

    def revive(self):
        """Undo `kill` or `hang`."""
        if self.process.poll() is not None:
            self.start()
        self.process.send_signal(signal.SIGCONT)
        self.running = True

    def cut_off_replicas(self):
        self.client.execute_command("ACL", "SETUSER", "copier", "off")
        self.client.execute_command("CLIENT", "KILL", "TYPE", "slave")

    def let_replicas_in(self):
        self.client.execute_command("ACL", "SETUSER", "copier", "on")

    @property
    def replication(self):
        try:
            return self.client.info("replication")
        except redis.ConnectionError:  # Sentinel cuts a server's clients off when it changes its role
            return self.client.info("replication")

    @property
    def is_primary(self):
        return self.running and self.replication["role"] == "master"


class Group(list):
    """A primary and its replicas."""

    @property
    def primary(self):
        """The one running primary, once there is just one."""
        return eventually(lambda: len(found := [node for node in self if node.is_primary]) == 1 and found)[0]

    def settle(self):
        """Wait until the running replicas have all that the primary has now."""
        offset = self.primary.replication["master_repl_offset"]

        def level():
            primary = self.primary
            states = [node.replication for node in self if node.running and node is not primary]
            wanted = (primary.port, "up", True)
            return all(
                (state.get("master_port"), state.get("master_link_status"), state["master_repl_offset"] >= offset)
                == wanted
                for state in states
            )

        eventually(level, timeout=120)


class ReplicatedCluster(Cluster):
    """Three primaries with `replicas` each. The URL's first seed is dead."""

    def __init__(self, folder, replicas, **options):
        options = {
            "cluster_enabled": "yes",
            "cluster_node_timeout": FAILURE_MS,
            "cluster_replica_validity_factor": 0,
            "cluster_require_full_coverage": "no",
            "cluster_allow_replica_migration": "no",
            **options,
        }
        super().__init__(folder)
        self.groups = [
            Group(Server(folder / f"node{index}-{copy}", **options) for copy in range(1 + replicas))
            for index in range(3)
        ]
        self.nodes = [group[0] for group in self.groups]
        ports = [*free_ports(1), *(node.port for node in self.nodes)]
        self.url = "redis+cluster://" + ",".join(f"127.0.0.1:{port}" for port in ports)

    def __enter__(self):
        super().__enter__()
        for primary, *replicas in self.groups:
            for replica in replicas:
                self._stack.enter_context(replica)
                self._run(replica, "MEET", "127.0.0.1", primary.port, primary.bus_port)
        for primary, *replicas in self.groups:
            for replica in replicas:
                join = ("REPLICATE", self._run(primary, "MYID"))
                eventually(lambda replica=replica, join=join: self._run(replica, *join), ignoring=redis.ResponseError)
        self.settle()
        return self

    def group_of(self, key):
        return self.groups[sum(redis.crc.key_slot(key) >= index * 16384 // 3 for index in (1, 2))]

    def settle(self):
        """Wait until every replica is level, and is known to all as one: only then can it be elected."""
        for group in self.groups:
            group.settle()
        running = [node for group in self.groups for node in group if node.running]

        def knows_all(node):
            flags = [line.split()[2] for line in self._run(node, "NODES").splitlines()]
            healthy = [flag for flag in flags if b"fail" not in flag and b"handshake" not in flag]
            return len(healthy) == len(running) and sum(b"master" in flag for flag in healthy) == 3

        eventually(lambda: all(map(knows_all, running)))


class SentinelSet:
    """One primary with `replicas`, which three Sentinels watch. The URL's first Sentinel is dead."""

    def __init__(self, folder, replicas, password=None):
        self._folder = folder
        self._password = password
        self.groups = [Group(Server(folder / f"node{copy}") for copy in range(1 + replicas))]
        dead, *self._ports = free_ports(4)
        self.url = "redis+sentinel://" + ",".join(f"127.0.0.1:{port}" for port in (dead, *self._ports)) + "/main"
        self._stack = ExitStack()

    def __enter__(self):
        primary, *replicas = (self._stack.enter_context(node) for node in self.groups[0])
        for replica in replicas:
            replica.client.replicaof("127.0.0.1", primary.port)
        self.groups[0].settle()
        self._sentinels = [self._start_sentinel(port, primary) for port in self._ports]
        self.settle()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def group_of(self, key):
        return self.groups[0]

    def settle(self):
        (group,) = self.groups
        group.settle()

        def knows_all(sentinel):
            state = sentinel.sentinel_master("main")
            fit = [each for each in sentinel.sentinel_slaves("main") if each["flags"] == "slave"]
            known = (state["port"], state["flags"], state["num-other-sentinels"], len(fit))
            return known == (group.primary.port, "master", 2, sum(node.running for node in group) - 1)

        eventually(lambda: all(map(knows_all, self._sentinels)), ignoring=redis.RedisError)

    def _start_sentinel(self, port, primary):
        lines = [
            f"port {port}",
            "bind 127.0.0.1",
            f"logfile sentinel{port}.log",
            f"sentinel monitor main 127.0.0.1 {primary.port} 2",
            f"sentinel down-after-milliseconds main {FAILURE_MS}",
            "sentinel failover-timeout main 5000",
            "sentinel parallel-syncs main 2",
            *([f"requirepass {self._password}"] if self._password else []),
        ]
        (file := self._folder / f"sentinel{port}.conf").write_text("\n".join(lines) + "\n")
        process = subprocess.Popen([system_redis(), file, "--sentinel"], cwd=self._folder, preexec_fn=end_with_parent)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return self._stack.enter_context(redis.Redis("127.0.0.1", port, password=self._password, protocol=2))
