"""A workflow on two nodes, one with a GPU. Would a second GPU help?"""

import taskschedule as ts

seconds = {"prepare": 30, "report": 10} | {f"train {k}": 40 + 10 * k for k in range(4)}
trainings = [task for task in seconds if task.startswith("train")]
graph = ts.TaskGraph.from_edges(
    seconds,
    [edge for task in trainings for edge in (("prepare", task, 2), (task, "report", 1))],
    cores={"prepare": 8} | dict.fromkeys(trainings, 2),
    memory=dict.fromkeys(trainings, "6GB"),
    needs={task: {"gpu": 1} for task in trainings},
    pin={"report": "head"},
)
nodes = ts.Machine(names=["head", "gpu"], cores=[8, 4], memory="16GB", resources={"gpu": [0, 1]})

result = ts.solve(graph, machine=nodes)
print(result)
ts.save_gantt(result, "two_nodes.png")
print("With two GPUs:", ts.solve(graph, machine=nodes.replace(resources={"gpu": [0, 2]})).makespan)
