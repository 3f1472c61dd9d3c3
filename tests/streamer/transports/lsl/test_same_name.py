"""Two devices for one sensor: the rules, with the time as data, and then over real LSL."""

import itertools
import signal
import subprocess
import sys

import pytest

from replay.lsl.layout import LslHeader
from streamer.transports.lsl.devices import DeviceChooser, Link, SeenOutlet
from tests.support.command import Running
from tests.support.lsl import Collected, consumed, outlet
from tests.support.needs import wait_for


class Network:
    """Outlets that open, fall silent and close, and a chooser that is asked twice a second."""

    def __init__(self, pinned=False):
        self.chooser = DeviceChooser(pinned)
        self.now = 1000.0
        self.alive, self.silent, self.ever_read, self.notices = [], set(), set(), []
        self._uids = itertools.count()

    def open(self, source_id, sensor="left", host="lab"):
        self.now += 0.01
        header = LslHeader(f"imu-{sensor}", "IMU", source_id, 6)
        gives = frozenset([sensor] if sensor else [])
        made = SeenOutlet(str(next(self._uids)), header, host, self.now, self.now, sensor, gives)
        self.alive.append(made)
        return made

    def room(self, name, host="lab"):
        return [self.open(f"{name}-{side}", side, host) for side in ("left", "right")]

    def close(self, *outlets, link=Link.NONE):
        for each in outlets:
            self.alive.remove(each)
            each.link = link

    def run(self, seconds=5):
        """The outlets that are being read after that long."""
        for _ in range(round(2 * seconds)):
            self.now += 0.5
            for each in self.alive:
                each.answered_at = self.now
                if each.link is Link.OPEN and each not in self.silent:
                    each.sent_at = self.now
            waiting = [each for each in self.alive if each.link is Link.NONE]
            for each, verdict in self.chooser.choose(waiting, self.now).items():
                for replaced in verdict.replaces:
                    replaced.link = Link.NONE
                if verdict.read:
                    self.ever_read.add(each)
                if verdict.notice and verdict.notice not in self.notices:
                    self.notices.append(verdict.notice)
        return {each for each in self.alive if each.link is Link.OPEN}

    def told(self, state):
        return {(notice.outlet, notice.other) for notice in self.notices if notice.state == state}


@pytest.fixture
def net():
    return Network()


@pytest.mark.parametrize("comes", ["before the fault", "after the fault"])
@pytest.mark.parametrize("fault", ["silent", "closed"])
def test_the_other_room_never_stands_in(net, fault, comes):
    left, right = net.room("a")
    net.run()
    if comes == "before the fault":
        theirs = net.room("b")
        net.run()
    (net.silent.add if fault == "silent" else net.close)(left)
    net.run(1)
    if comes == "after the fault":
        theirs = net.room("b")
    net.run(600)
    back = net.open("a-left")
    assert net.run() == {back, right}
    assert net.ever_read.isdisjoint(theirs)
    assert {(theirs[0], left), (theirs[1], right)} <= net.told("other_device")
    assert not net.told("new_device")


@pytest.mark.parametrize("ids", [("a", "b"), ("", "")])
def test_a_lone_outlet_beside_a_silent_one_is_a_stranger_for_good(net, ids):
    mine = net.open(ids[0])
    net.run()
    net.silent.add(mine)
    net.run()
    theirs = net.open(ids[1])
    net.run()
    net.close(mine)
    assert not net.run()
    net.close(theirs)
    net.open(ids[1])
    assert not net.run()


def test_one_id_on_two_hosts_is_two_devices(net):
    mine = net.open("openbcigui")
    net.run()
    net.open("openbcigui", host="next door")
    net.silent.add(mine)
    assert net.run() == {mine}
    assert "a name of its own" in net.notices[0].message


@pytest.mark.parametrize("ids", [("1f", "2e", "3d"), ("", "", "")])
@pytest.mark.parametrize("link", [Link.NONE, Link.DEAD])
def test_restarts_with_new_ids_are_read_and_told_even_beside_another_room(net, ids, link):
    left, right = net.open(ids[0]), net.open("9c", "right")
    net.run()
    net.room("b")
    for source_id in ids[1:]:
        net.run()
        old, left = left, net.open(source_id)
        net.close(old, link=link)
        assert net.run(2) == {left, right}
        assert (left, old) in net.told("new_device")


def test_a_whole_sender_restarts(net):
    first = net.room("1f")
    net.run()
    net.close(*first)
    second = net.room("2e")
    assert net.run(2) == set(second)


def test_a_device_that_comes_back_takes_its_place_from_a_supposed_restart(net):
    left, right = net.room("a")
    net.run()
    net.close(left)
    theirs = net.open("b-left")
    assert net.run(600) == {theirs, right}
    back = net.open("a-left")
    assert net.run() == {back, right}
    assert net.told("new_device") == {(theirs, left), (back, theirs)}
    net.close(back)
    assert net.run() == {right}


def test_the_last_patients_device_does_not_come_back(net):
    first = net.room("a")
    net.run()
    net.close(*first)
    net.run(600)
    second = net.room("b", host="tablet")
    net.run()
    net.room("a")
    assert net.run() == set(second)


def test_a_new_id_is_no_restart_on_another_host_or_as_one_of_two():
    for hosts in (["next door"], ["lab", "lab"]):
        net = Network()
        left, right = net.room("a")
        net.run()
        net.close(left)
        new = [net.open(str(number), host=host) for number, host in enumerate(hosts)]
        assert net.run() == {right}
        assert net.told("other_device") == {(each, left) for each in new}


@pytest.mark.parametrize("order", list(itertools.permutations(range(4))))
@pytest.mark.parametrize("sign", ["id", "host", "none"])
def test_two_rooms_at_the_start_are_not_mixed(net, sign, order):
    rooms = {}
    for number in order:
        room, side = "ab"[number // 2], ("left", "right")[number % 2]
        source_id = f"{side}-{room}" if sign == "id" else str(number)
        rooms[net.open(source_id, side, room if sign == "host" else "lab")] = room
    read = net.run()
    assert len({rooms[each] for each in net.ever_read}) == 1
    assert len(read) == (1 if sign == "none" else 2)
    assert {refused for refused, _ in net.told("other_device")} == rooms.keys() - read


def test_what_was_opened_together_belongs_together(net):
    net.open("1"), net.open("2", "right"), net.open("3", "lumbar"), net.open("4", None)
    net.now += 60
    newer = {net.open("5"), net.open("6", "right"), net.open("7", None)}
    assert net.run() == newer


def test_two_marker_streams_of_one_name_are_read_and_told(net):
    both = {net.open("1", None), net.open("2", None)}
    assert net.run() == both
    assert "both" in net.notices[0].message


def test_pinned_outlets_stand_in_for_each_other():
    net = Network(pinned=True)
    old = net.open("1f")
    net.run()
    net.silent.add(old)
    new = net.open("2e")
    assert net.run() == {new}
    assert net.told("new_device") == {(new, old)}


def test_only_pinned_ids_are_read():
    theirs, mine = outlet("imu", source_id="room2-wrist"), outlet("imu", source_id="room1-wrist")
    later = outlet("imu", source_id="room3-wrist")
    with Collected(source_ids=("room1-*",)):
        consumed(mine)
        assert not theirs.have_consumers()
        assert not later.have_consumers()


FROZEN_SENDER = """
from tests.support.lsl import consumed, outlet
import sys
sender = outlet("imu", source_id="1f")
consumed(sender)
sender.push_sample([1, 1, 1])
sys.stdin.read()
"""


def test_a_restart_is_read_while_its_dead_outlet_is_still_connected(caplog):
    with (
        Collected() as got,
        subprocess.Popen([sys.executable, "-c", FROZEN_SENDER], stdin=subprocess.PIPE) as old,
    ):
        try:
            got.channel("wrist_gyr_x", 1)
            old.send_signal(signal.SIGSTOP)
            new = outlet("imu", source_id="2e")
            consumed(new)
        finally:
            old.kill()
    assert "taken for a restart of 'imu' (source id '1f'" in caplog.text


def test_a_refusal_and_a_change_of_device_are_events(tmp_path):
    def told(state):
        return [event["data"] for event in run.events if event["data"].get("state") == state]

    with Running(tmp_path, "run", "--lsl").ready() as run:
        mine = outlet("imu", source_id="anna")
        consumed(mine)
        theirs = outlet("imu", source_id="ben")
        wait_for(lambda: mine.push_sample([1, 1, 1]) or told("other_device"))
        mine = None
        run.until(lambda: len(told("other_device")) == 2, "word that the first has gone")
        restarted = outlet("imu", source_id="anna2")
        consumed(restarted)
        run.until(lambda: told("new_device"), "the change of device")
        assert not theirs.have_consumers()
        run.stop()
    for data, ids in ((told("other_device")[0], ("ben", "anna")), (told("new_device")[0], ("anna2", "anna"))):
        assert (data["source_id"], data["other_source_id"]) == ids
        assert all(repr(each) in data["message"] for each in ids)
