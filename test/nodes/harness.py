"""Start nodes as processes, and talk to them over DDS."""

import os
import signal
import subprocess
import time

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from okpca_ros.cli.processes import node_command, stop
from okpca_ros.nodes.message_types import message_class
from test.support import ROOT

PATIENCE = 90  # s: only a failing test waits this long


class Process(subprocess.Popen):
    def __init__(self, command, log, **options):
        self._log = log
        with log.open("w") as file:
            super().__init__(command, stdout=file, stderr=file, cwd=log.parent, **options)

    @property
    def log(self):
        return self._log.read_text()

    def end(self, *signals):
        for number in signals or [signal.SIGINT]:
            self.send_signal(number)
            time.sleep(0.02)
        return self.wait(PATIENCE)


class Domain:
    def __init__(self, folder):
        self.folder = folder
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node("test", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._processes = []
        self._outlets = {}

    def close(self):
        stop(self._processes)
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def run(self, command, env=None, **options):
        environment = os.environ | (env or {})
        paths = [environment.get("PYTHONPATH", ""), str(ROOT)]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        log = self.folder / f"process{len(self._processes)}.log"
        self._processes.append(Process(command, log, env=environment, **options))
        return self._processes[-1]

    def start(self, name, *more, env=None, **parameters):
        return self.run(node_command(name, parameters, more), env)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, [process.log for process in self._processes]
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def wait(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() >= end)

    def listen(self, topic, msgtype):
        heard = []
        self.node.create_subscription(message_class(msgtype), topic, heard.append, 5000)
        return heard

    def statuses(self, namespace=""):
        return Statuses(self, f"{namespace}/fault_status")

    def advertise(self, rows, qos=2000, readers=1):
        for topic, msgtype in dict.fromkeys(row[:2] for row in rows):
            outlet = self.node.create_publisher(message_class(msgtype), topic, qos)
            self._outlets[topic] = outlet
            self.until(lambda outlet=outlet: outlet.get_subscription_count() >= readers)
        self.wait(0.5)

    def play(self, rows, speed=10.0, each=lambda stamp: None):
        start = time.monotonic()
        for topic, _, stamp, data in rows:
            self.wait(start + (stamp - rows[0][2]) / 1e9 / speed - time.monotonic())
            each(stamp)
            self._outlets[topic].publish(data)

    def call(self, service, kind, **request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        self.wait(0.3)  # The way back for the answer is discovered separately.
        future = client.call_async(kind.Request(**request))
        self.until(future.done)
        return future.result()

    def set(self, node, **values):
        parameters = [Parameter(k, value=v).to_parameter_msg() for k, v in values.items()]
        return self.call(f"{node}/set_parameters", SetParameters, parameters=parameters).results[0]


class Statuses:
    def __init__(self, domain, topic):
        self._domain = domain
        self.all = domain.listen(topic, "diagnostic_msgs/msg/DiagnosticStatus")

    def next(self, level, text=""):
        """Wait until the latest status is such a one."""

        def latest():
            return [s for s in self.all[-1:] if s.level[0] == level and text in s.message]

        return self._domain.until(latest)[0]

    def verdicts(self):
        """The level and score for each stamp."""
        judged = ((s.level[0], values(s)) for s in self.all if s.level[0] != 3)
        return {int(v["stamp"].replace(".", "")): (level, float(v["score"])) for level, v in judged}


def values(status):
    return {pair.key: pair.value for pair in status.values}
