"""Each kind of connection on loopback, lost and found again."""

import os
import pty
import socket
import tty
from contextlib import closing

import pytest

from okpca_ros.link.address import parse_address
from okpca_ros.link.connection import Connection
from test.link.vehicle import free_port, until


def connect(text):
    return closing(Connection(parse_address(text), patience=30))


def when_open(connection):
    until(lambda: connection.read() or not connection.problem)


def loses(connection):
    until(lambda: connection.read() or connection.problem)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("udp:0.0.0.0:14550", ("udpin", "0.0.0.0", 14550)),
        (" localhost:14550\n", ("udpin", "localhost", 14550)),
        ("TCP://pi.local:5760", ("tcp", "pi.local", 5760)),
        (
            "/dev/serial/by-path/pci-0:1.0, 57600",
            ("serial", "/dev/serial/by-path/pci-0:1.0", 57600),
        ),
        ("/dev/ttyNone", ("serial", "/dev/ttyNone", 115200)),
    ],
)
def test_the_forms_of_an_address(text, expected):
    address = parse_address(text)
    assert (address.kind, address.place, address.number) == expected


@pytest.mark.parametrize("family", [socket.AF_INET, socket.AF_UNIX])
def test_a_server_may_start_late_and_start_again(family, tmp_path_factory, capsys):
    place = ("127.0.0.1", free_port(socket.SOCK_STREAM))
    text = f"tcp:127.0.0.1:{place[1]}"
    if family == socket.AF_UNIX:
        place = str(tmp_path_factory.mktemp("s") / "s")
        text = f"uds:{place}"
    with connect(text) as connection, socket.socket(family) as server:
        assert (connection.write(b"lost"), bool(connection.problem)) == (False, True)
        server.bind(place)
        server.listen()
        for word in (b"one", b"two"):
            when_open(connection)
            with server.accept()[0] as peer:
                peer.sendall(word)
                assert until(connection.read) == word
            loses(connection)
    assert not capsys.readouterr().out


def test_one_client_after_another_is_heard():
    port = free_port(socket.SOCK_STREAM)
    with connect(f"tcpin:127.0.0.1:{port}") as connection:
        for word in (b"one", b"two"):
            when_open(connection)
            with socket.create_connection(("127.0.0.1", port)) as client:
                client.sendall(word)
                assert until(connection.read) == word
            loses(connection)


def test_a_serial_port_may_be_unplugged_and_never_holds_us_up(tmp_path):
    def plug_in():
        master, slave = pty.openpty()
        tty.setraw(slave)
        (tmp_path / "port").unlink(missing_ok=True)
        (tmp_path / "port").symlink_to(os.ttyname(slave))
        os.close(slave)
        return master

    pytest.importorskip("serial")
    master = plug_in()
    with connect(f"{tmp_path / 'port'},57600") as connection:
        os.write(master, b"one")
        assert until(connection.read) == b"one"
        for _ in range(40):  # far more than the buffer, which nobody empties
            connection.write(bytes(4000))
        (tmp_path / "port").unlink()
        os.close(master)
        loses(connection)
        master = plug_in()
        when_open(connection)
        os.write(master, b"two")
        assert until(connection.read) == b"two"
    os.close(master)
