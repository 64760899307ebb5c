import pickle

import pytest

import taskschedule as ts
from taskschedule.model.machine_choice import choose_machine

PAIR = ts.TaskGraph.from_edges({"a": 6, "b": 6}, [("a", "b", 8)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"procs": 0}, "procs must be a whole number of at least 1"),
        ({"procs": 2.5}, "whole number"),
        ({"procs": 10**9}, "at most 1,000,000"),
        ({"speeds": [1, 0]}, "speed of processor 1 must be a number above 0"),
        ({"procs": 3, "speeds": [1, 2]}, "each of 3 processors, but has 2"),
        ({"costs": [[1, 2], [1]]}, "row 1 must list one entry for each of 2"),
        ({"costs": [[1, 2]]}, "1 row, but the graph has 2 tasks"),
        ({"costs": [[1, -2], [1, 1]]}, "row 0"),
        ({"costs": {"a": [1], "x": [1]}}, "unknown task 'x'"),
        ({"costs": {"a": [1]}}, "no row for task 'b'"),
        ({"costs": [[1, 1], [None, None]]}, "no processor may run task 'b'"),
        ({"costs": [[1], [1]], "speeds": [1]}, "not both"),
        ({"procs": 2, "bandwidth": [[1, 1]]}, "bandwidth matrix"),
        ({"procs": 2, "bandwidth": 0}, "above 0"),
        ({"procs": 2, "bandwidth": "fast"}, "100MB/s"),
        ({"procs": 2, "latency": -1}, "latency"),
    ],
)
def test_bad_machines(arguments, message):
    with pytest.raises(ts.InputError, match=message):
        ts.solve(PAIR, machine=ts.Machine(**arguments))


@pytest.mark.parametrize(
    ("text", "rate"),
    [("100MB/s", 1e8), ("1 GiB/s", 2**30), ("8Gbit/s", 1e9), ("80Mbps", 1e7), ("2.5", 2.5)],
)
def test_bandwidth_units(text, rate):
    assert ts.Machine(1, bandwidth=text).bandwidth == rate


def test_the_timing_formula():
    links = {"bandwidth": [[0, 4], [1, 0]], "latency": [[0, 0.5], [9, 0]]}
    machine = ts.Machine(costs={"b": [None, 2], "a": [3, None]}, **links)
    assert ts.solve(PAIR, machine=machine).makespan == 3 + 0.5 + 8 / 4 + 2
    assert ts.solve(PAIR, machine=ts.Machine(speeds=[1, 3])).makespan == 4


def test_a_machine_survives_copying():
    machine = ts.Machine(costs={"a": [1, None]}, bandwidth=[[0, 2], [None, 0]], names=["x", "y"])
    for copy in (ts.Machine.from_dict(machine.to_dict()), pickle.loads(pickle.dumps(machine))):
        assert copy.to_dict() == machine.to_dict() and not copy.costs.flags.writeable


def test_options_that_override_the_files_machine_say_so(recwarn):
    graph = PAIR.on(ts.Machine(speeds=[1, 2], bandwidth=5))
    assert choose_machine(graph) is graph.machine and not recwarn
    with pytest.warns(ts.InputWarning, match="override the file's machine"):
        assert choose_machine(graph, 3).to_dict() == {"procs": 3, "bandwidth": 5, "latency": 0}
    with pytest.warns(ts.InputWarning, match="latency 2"):
        assert choose_machine(graph, options={"latency": 2}).speeds.tolist() == [1, 2]
