"""One small graph in each format."""

import json

TASKS = {"a": 2, "b": 1.5, "c": 3}
EDGES = {("a", "b"): 4, ("a", "c"): 0, ("b", "c"): 2.5}

SAMPLES = {
    "links": json.dumps(
        {
            "nodes": [{"id": task, "weight": weight} for task, weight in TASKS.items()],
            "links": [{"source": u, "target": v, "weight": w} for (u, v), w in EDGES.items()],
        },
        indent=1,
    ),
    "typed": """{"Tasks": [{"Name": "a", "Cost": "2"}, {"name": "b", "DURATION": "1,5"},
        {"id": "c", "weight": 3, "Depends_On": ["a", {"task": "b", "cost": 2.5}]}],
        "Dependencies": [{"From": "a", "To": "b", "cost": 4}]}""",
    "keyed": """{"tasks": {"a": 2, "b": {"duration": 1.5, "depends_on": {"a": 4}}, "c": 3},
        "edges": [["a", "c"], ["b", "c", 2.5]]}""",
    "mapped": """{"tasks": {"a": 2, "b": 1.5, "c": 3},
        "dependencies": {"b": {"a": 4}, "c": ["a"]}, "edges": {"b": {"c": 2.5}}}""",
    "dot": """// a comment {
        digraph G { node [Weight=3]; edge [weight=4]
          a [Weight=2]; subgraph inner { b [Weight="1.5"] }
          a -> b; a -> c [weight=0]; b -> c [weight=2.5] }""",
    "graphml": """<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
        <key id="d0" for="node" attr.name="cost"><default>3</default></key>
        <key id="d1" for="edge" attr.name="Weight"/><graph edgedefault="directed">
        <node id="a"><data key="d0">2</data></node><node id="b"><data key="d0">1.5</data></node>
        <node id="c"/><edge source="a" target="b"><data key="d1">4</data></edge>
        <edge source="a" target="c"/><edge source="b" target="c"><data key="d1">2.5</data></edge>
        </graph></graphml>""",
    "csv": 'task,duration,predecessors,transfer\na,2,,\nb,1.5,a,4\nc,3,"a, b","0, 2.5"\n',
    "excel": "Plan;;;\n;;;\n Task ;Duration (s);Depends on;Transfer cost\n"
    'a;"2";-;\n\nb ; 1,5;a;4\nc;3;a b;0 2,5\n',
    "tsv": "name\tcost\tparents\tcomm\na\t2\nb\t1.5\ta\t4\nc\t3\ta|b\t0|2.5\n",
    "saga": json.dumps(
        {
            "task_graph": {
                "tasks": [{"name": task, "cost": cost} for task, cost in TASKS.items()],
                "dependencies": [
                    {"source": u, "target": v, "size": w} for (u, v), w in EDGES.items()
                ],
            },
            "network": {
                "nodes": [{"name": n, "speed": s} for n, s in (("z", 2), ("x", 1), ("y", 1))],
                "edges": [
                    {"source": "x", "target": "z", "speed": 5},
                    {"source": "x", "target": "y", "speed": 2},
                    {"source": "x", "target": "x", "speed": 1e9},
                ],
            },
        }
    ),
    "dax": """<adag xmlns="http://pegasus.isi.edu/schema/DAX">
        <job id="a" name="split" runtime="2"><uses file="f" link="output" size="3"/>
          <uses file="g" link="output" size="1"/><uses file="log" link="output" size="99"/></job>
        <job id="b" runtime="1.5"><uses file="f" link="input"/><uses file="g" link="input"/>
          <uses name="h" link="output" size="2.5"/></job>
        <job id="c"><profile key="runtime">3</profile><uses file="h" link="input"/></job>
        <child ref="b"><parent ref="a"/></child>
        <child ref="c"><parent ref="a"/><parent ref="b"/></child></adag>""",
    "wfformat": """{"schemaVersion": "1.5", "workflow": {"specification": {"tasks": [
        {"id": "a", "name": "x", "children": ["b", "c"], "outputFiles": ["f", "log"]},
        {"id": "b", "name": "x", "parents": ["a"], "inputFiles": ["f"], "outputFiles": ["h"]},
        {"id": "c", "name": "y", "parents": ["b"], "inputFiles": ["h"]}],
        "files": [{"id": "f", "sizeInBytes": 4}, {"id": "h", "sizeInBytes": 2.5},
                  {"id": "log", "sizeInBytes": 99}]},
        "execution": {"tasks": [{"id": "c", "runtimeInSeconds": 3},
        {"id": "a", "runtimeInSeconds": 2}, {"id": "b", "runtimeInSeconds": 1.5}]}}}""",
    "wfformat_old": """{"schemaVersion": "1.3", "workflow": {"tasks": [
        {"name": "a", "id": "1", "runtime": 2,
         "files": [{"name": "f", "link": "output", "size": 4}]},
        {"name": "b", "runtime": 1.5, "parents": ["a"], "files": [
          {"name": "f", "link": "input"}, {"name": "h", "link": "output", "size": 2.5}]},
        {"name": "c", "runtime": 3, "parents": ["a", "b"],
         "files": [{"name": "h", "link": "input"}]}]}}""",
}
STG_PLAIN = "2\n 0 0 0\n 1 5 1 0\n 2 7 1 0\n 3 0 2 1 2\n# CP Length : 7\n"
STG_COSTS = "2\n0 0 0\n1 5 1\n  0 3\n2 7 1\n  0 4\n3 0 2\n  1 0\n  2 6\n"
MATRICES = {
    "x_task_connectivity.csv": "T,T0,T1\nT0,0,6\nT1,0,0",
    "x_task_exe_time.csv": "TP,P_0,P_1\nT_0,1,3\nT_1,20,inf\n",
    "x_resource_BW.csv": "P,P_0,P_1\nP_0,0,2\nP_1,3,0\nStartup,1,4\n",
}
PATTERSON = "5 1\n2\n0 0 2 2 3\n3 1 1 4\n5 1 1\n 5\n4 1 1 5\n0 0 0\n"
NEEDS = """{"graph": {"machine": {"cores": [4, 2], "memory": "8GB", "resources": {"gpu": [1, 0]}}},
    "tasks": [{"id": "a", "weight": 1, "cores": 2, "memory": "1GB", "needs": {"gpu": 1}, "pin": 0},
    {"id": "b", "weight": 2, "release": 3, "after": ["a"], "lag": 2, "label": "B"}]}"""
NEEDS_CSV = "task,duration,after,lag,cores,memory,needs,pin\na,1,,,2,1GB,gpu=1,x\nb,2,a,3,1,5,,\n"
