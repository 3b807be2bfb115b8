"""`okpca watch` and `okpca learn --mavlink`, as processes on loopback."""

import signal
import socket
import tarfile

import pytest

import okpca_ros
from okpca_ros.recordings.logs.mavlink.packets import split_stream
from test.link.vehicle import PATIENCE, SYSTEM, between, flight, free_port, joined, write_log
from test.support import MODEL, score


def test_watch_tells_the_alarm_of_the_log_and_of_going_blind(start, station, link_model, tmp_path):
    port, rows = free_port(), flight(40, fault_at=20)
    watch = start("watch", link_model, f"udpin:127.0.0.1:{port}", "--json", "--announce")
    watch.reaches("STALE")
    station.play(between(rows, 0, 15), port)
    watch.reaches("STALE", "OK", "STALE")
    watch.until(lambda: station.heard("STATUSTEXT"))
    station.play(between(rows, 15), port)
    watch.reaches("OK", "ERROR", "STALE")
    assert watch.end() == 130

    (alarm,) = score(okpca_ros.load(link_model), write_log(tmp_path / "a.tlog", rows)).alarms
    (line,) = (line for line in watch.lines if line["level"] == "ERROR")
    assert (line["time"], line["part"]) == (alarm["start"], "motor 3")
    assert line["message"] == f"fault: {line['finding']}; {alarm['advice']}"
    blind, again, fault, *_ = station.heard("STATUSTEXT")
    assert (blind.text, again.text) == ("okpca is blind: no data", "okpca is watching again")
    assert (fault.text.startswith("motor 3 "), fault.severity) == (True, 2)
    assert {message.get_type() for message in station.heard()} == {"HEARTBEAT", "STATUSTEXT"}
    assert {(m.get_srcSystem(), m.get_srcComponent()) for m in station.heard()} == {(SYSTEM, 194)}


def test_watch_calls_first_where_it_must_and_says_nothing_more(start, station, link_model):
    watch = start("watch", link_model, f"udpout:127.0.0.1:{station.port}")
    watch.until(station.heard)
    station.play(flight(40, fault_at=20))
    watch.until(lambda: "ERROR  fault: motor 3" in watch.out)
    assert watch.end(signal.SIGTERM) == 130
    assert "STALE" in watch.out.splitlines()[-1]
    assert {message.get_type() for message in station.heard()} == {"HEARTBEAT"}


@pytest.mark.long
def test_real_telemetry_at_full_speed_gives_the_alarms_of_its_log(start, data, tmp_path):
    names = ("train_0.tlog", "train_1.tlog", "train_2.tlog", "motor90_0.tlog")
    with tarfile.open(data / "corpus" / "arducopter_telemetry.tar.xz") as archive:
        for member in archive:
            if (name := member.name.rpartition("/")[2]) in names:
                (tmp_path / name).write_bytes(archive.extractfile(member).read())
    *healthy, faulty = (tmp_path / name for name in names)
    (model := okpca_ros.train(healthy)).save(tmp_path / "model.npz")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        address = f"tcp:127.0.0.1:{server.getsockname()[1]}"
        watch = start("watch", tmp_path / "model.npz", address, "--json")
        with server.accept()[0] as peer:
            peer.sendall(b"".join(split_stream(faulty.read_bytes())[0]))
            watch.reaches("ERROR", "STALE")
    errors = [line for line in watch.lines if line["level"] == "ERROR"]
    (alarm,) = score(model, faulty).alarms
    assert errors[0]["time"] == pytest.approx(alarm["start"], abs=0.002)
    assert errors[-1]["part"] == alarm["part"]


def test_learn_trains_on_the_flight_and_overwrites_no_log(start, station, tmp_path):
    (tmp_path / "mine_flight.tlog").write_text("an earlier flight")
    port, model = free_port(), tmp_path / "mine.npz"
    learn = start("learn", "-o", model, "--mavlink", f"udpin:127.0.0.1:{port}", "--minutes", "2")
    learn.until(lambda: "0.0 of 2 airborne minutes (no data on udpin" in learn.err)
    station.play(flight(130), port)
    assert learn.wait(PATIENCE) == 0, learn.err
    assert (tmp_path / "mine_flight.tlog").read_text() == "an earlier flight"
    assert score(okpca_ros.load(model), tmp_path / "mine_flight_2.tlog").state == "ok"
    assert not station.heard()


def test_ctrl_c_keeps_every_packet_and_the_ground_is_not_counted(start, station, tmp_path):
    port, log = free_port(), tmp_path / "kept.tlog"
    rows = flight(9, lands=True) + flight(9, system=2)
    words = ["--mavlink", f"udpin:127.0.0.1:{port}", "--tlog", log, "--minutes", "0.1"]
    learn = start("learn", "-o", tmp_path / "mine.npz", *words, "--system", SYSTEM)
    learn.until(lambda: "airborne minutes" in learn.err)
    station.play(rows, port)
    learn.until(lambda: log.stat().st_size)
    assert learn.end() == 130
    assert f"okpca train {log} -o" in learn.err
    assert b"".join(split_stream(log.read_bytes())[0]) == joined(flight(9, lands=True))


@pytest.mark.parametrize(
    "text",
    ["", "14550", "udpin:14550", "udpin::14550", "tcp:127.0.0.1:0", "mcast:", "/dev/ttyNone,fast"],
)
def test_a_bad_connection_gets_one_line(okpca, text):
    for words in (["watch", MODEL, text], ["learn", "-o", "mine.npz", "--mavlink", text]):
        assert "is not a valid connection" in okpca(*words).refusal()


@pytest.mark.parametrize("name", ["flight.tlog", "flight.bin", "program.elf"])
def test_a_file_is_neither_read_nor_run(okpca, link_model, tmp_path, name):
    (tmp_path / name).write_text("#!/bin/sh\ntouch ran\n")
    (tmp_path / name).chmod(0o755)
    assert "is not a serial port" in okpca("watch", link_model, f"./{name}").refusal()
    assert not (tmp_path / "ran").exists()


def test_a_ground_stations_port_is_not_taken_from_it(okpca, link_model, station):
    station.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    refusal = okpca("watch", link_model, f"udpin:127.0.0.1:{station.port}").refusal()
    assert "a port that no other program uses" in refusal


def test_what_cannot_work_is_refused_before_the_flight(okpca, tmp_path):
    address = f"udpin:127.0.0.1:{free_port()}"
    assert "which MAVLink does not carry" in okpca("watch", MODEL, address).refusal()
    (tmp_path / "notes").write_text("mine")
    refusals = {
        "is kept": ["-o", "notes", "--mavlink", address],
        "cannot write": ["-o", "notes/mine.npz", "--mavlink", address],
        "only for ROS topics": ["-o", "mine.npz", "--mavlink", address, "--bag", "bag"],
        "only for --mavlink": ["-o", "mine.npz", "--request-streams"],
    }
    for cause, words in refusals.items():
        assert cause in okpca("learn", *words).refusal()
