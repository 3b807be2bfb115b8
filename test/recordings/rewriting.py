"""The same messages in other forms, written by rosbags and not by us."""

from pathlib import Path

from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore


def read_raw(path):
    with AnyReader([Path(path)]) as reader:
        return [(c.topic, c.msgtype, time, bytes(data)) for c, time, data in reader.messages()]


def write_ros2(path, rows, storage="SQLITE3", compression=None, store=None):
    store = store or get_typestore(Stores.ROS2_HUMBLE)
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        topics = dict.fromkeys(row[:2] for row in rows)
        links = {t: writer.add_connection(t, msgtype, typestore=store) for t, msgtype in topics}
        for topic, _, time, data in rows:
            writer.write(links[topic], time, data)
    return path


def write_ros1(path, rows):
    store, old = get_typestore(Stores.ROS2_HUMBLE), get_typestore(Stores.ROS1_NOETIC)
    with rosbag1.Writer(path) as writer:
        topics = dict.fromkeys(row[:2] for row in rows)
        links = {t: writer.add_connection(t, msgtype, typestore=old) for t, msgtype in topics}
        for topic, msgtype, time, data in rows:
            writer.write(links[topic], time, store.cdr_to_ros1(data, msgtype))
    return path


def store_with(msgtype, text):
    store = get_typestore(Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg(text, msgtype))
    return store
