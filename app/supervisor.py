"""The parent of the processes of `--workers`."""

import logging

from prometheus_client.multiprocess import mark_process_dead
from uvicorn.supervisors.multiprocess import Multiprocess, Process

log = logging.getLogger(__name__)


class Supervisor(Multiprocess):
    """uvicorn's own gives up when a new process cannot start. Once any has `served`, that means that Redis is away."""

    served = False
    failed = False

    def init_processes(self) -> None:
        self.processes = [self._start() for _ in range(self.processes_num)]

    def keep_subprocess_alive(self) -> None:
        patience = self.config.timeout_worker_healthcheck
        self.served = self.served or any(each.is_alive(patience) and each.is_ready(patience) for each in self.processes)
        for index, process in enumerate(self.processes):
            if self.should_exit.is_set() or process.is_alive(patience):
                continue
            process.kill()
            process.join()
            mark_process_dead(process.pid)
            if not self.served and (process.exitcode or 0) > 0:
                self.failed = True
                self.should_exit.set()
            elif not self.should_exit.is_set():
                log.warning("A serving process ended with status %s, and is started again", process.exitcode)
                self.processes[index] = self._start()

    def _start(self) -> Process:
        process = Process(self.config, self.sockets)
        process.start()
        process.child_conn.close()  # or a ping to a process that is dying would wait out its whole time limit
        return process
