"""For each declared feature, ways to add it to a small problem so that it binds."""

import itertools
import random
from functools import cache

from reference_model import Case, optimum

from taskschedule.model.features import WITH_COPIES, Feature


def speeds(case, rng):
    case.machine["speeds"] = [1, 2]


def cost_table(case, rng):
    case.machine["costs"] = [[rng.randint(1, 9), rng.randint(1, 9)] for _ in case.tasks]


def pins(case, rng):
    for task in rng.sample(case.tasks, 3):
        task.setdefault("pin", 1)


def bandwidth_matrix(case, rng):
    case.machine["bandwidth"] = [[0, 0.25], [0.5, 0]]


def releases(case, rng):
    rng.choice(case.tasks[1:])["release"] = rng.randint(8, 14)


def lags(case, rng):
    case.edges = [(*edge[:3], rng.randint(1, 4)) for edge in case.edges]


def past(case, rng):
    """Task 0 has ended early."""
    case.past = [{"id": 0, "proc": case.tasks[0].get("pin", 0), "start": 0, "finish": 1}]


def cores(case, rng):
    case.machine["cores"] = 2


def needs_of_cores(case, rng):
    case.machine["cores"] = 2
    for task in rng.sample(case.tasks, 3):
        task["cores"] = 2


def needs_of_memory(case, rng):
    case.machine |= {"cores": 2, "memory": 4}
    for task in case.tasks:
        task["memory"] = 3


def needs_by_name(case, rng):
    case.machine |= {"cores": 2, "resources": {"gpu": 1}}
    for task in case.tasks:
        task["needs"] = {"gpu": 1}


def ports(case, rng):
    """Two transfers leave one processor at once."""
    case.machine["links"] = "port"
    case.edges = [(0, 1, 3, 0), (0, 2, 3, 0), (0, 3, 1, 0)][: len(case.edges)]
    for task, pin in zip(case.tasks, (0, 1, 1, 0), strict=True):
        task["weight"], task["pin"] = min(task["weight"], 2), pin


def modes(case, rng):
    for task in rng.sample(case.tasks, 2):
        fast = {"weight": task["weight"] / 2, "uses": {"energy": 6}}
        task["modes"] = [{"weight": task["weight"], "uses": {"energy": 1}}, fast]


def choice_of_cores(case, rng):
    case.machine["cores"] = 2
    for task in rng.sample(case.tasks, 2):
        task |= {"max_cores": 2, "serial_fraction": 0.25}


def deadline_of_a_task(case, rng):
    """The shortest child is due so soon that it must go ahead of the long ones."""
    child = min(case.tasks[1:3], key=lambda task: task["weight"])
    child["deadline"] = (case.now or case.tasks[0]["weight"]) + child["weight"]


def deadline_of_all(case, rng):
    case.goal["deadline"] = rng.randint(9, 20)


def budget_of_cost(case, rng):
    case.machine["prices"] = [1, 4]
    work = sum(task["weight"] for task in case.tasks)
    case.goal["budget"] = {"cost": 1.4 * work / case.machine.get("cores", 1)}


def budget_of_uses(case, rng):
    for task in case.tasks:
        task["uses"] = {"energy": 1}
    case.goal["budget"] = {"energy": len(case.tasks) + rng.randint(-1, 5)}


def least_cost(case, rng):
    case.machine["prices"] = [3, 1]
    case.goal["minimize"] = "cost"


def copies(case, rng):
    """The fork's data takes long to send, so its children gain from a copy of their parent."""
    case.goal["duplicate"] = True
    case.edges = [(parent, child, 3 * size, lag) for parent, child, size, lag in case.edges]


def copies_but_not_of_all(case, rng):
    copies(case, rng)
    case.tasks[rng.randint(0, 1)]["duplicable"] = False


# A new feature fails every test here until it has its line.
ADDERS = {
    Feature.UNEQUAL_TIMES: (speeds, cost_table, pins),
    Feature.UNEQUAL_LINKS: (bandwidth_matrix,),
    Feature.RELEASES: (releases,),
    Feature.LAGS: (lags,),
    Feature.STARTED: (past,),
    Feature.CORES: (cores,),
    Feature.RESOURCES: (needs_of_cores, needs_of_memory, needs_by_name),
    Feature.PORTS: (ports,),
    Feature.MODES: (modes,),
    Feature.MOLDABLE: (choice_of_cores,),
    Feature.DEADLINES: (deadline_of_a_task, deadline_of_all),
    Feature.BUDGETS: (budget_of_cost, budget_of_uses),
    Feature.TOTAL: (least_cost,),
    Feature.COPIES: (copies, copies_but_not_of_all),
}
# Ports lay the tasks out anew, the past must agree with any pin, and a deadline with the past.
TURNS = {ports: -1, past: 1, deadline_of_a_task: 2}


def case_with(adders, seed):
    """A fork of four tasks on two processors, with what these functions add."""
    rng = random.Random(seed)
    tasks = [{"weight": rng.randint(2, 9)} for _ in range(4)]
    edges = [(0, child, rng.randint(1, 3), 0) for child in range(1, rng.randint(3, 4))]
    case = Case(tasks, edges, {"procs": 2})
    for add in sorted(adders, key=lambda add: TURNS.get(add, 0)):
        add(case, rng)
    return case


def mixes():
    """Each way to add a feature alone, and each pair of features, by their ways in turn."""
    for feature in Feature:
        yield from ((feature, (add,)) for add in ADDERS[feature])
    turns = {feature: itertools.cycle(ADDERS[feature]) for feature in Feature}
    for pair in itertools.combinations(Feature, 2):
        if Feature.COPIES not in pair or pair[0] in WITH_COPIES:
            yield pair[0] | pair[1], tuple(next(turns[feature]) for feature in pair)


@cache
def binds(add):
    """Whether adding this changes the optimum of some case, on a machine of as many cores."""
    base = [cores] if add is not cores and "cores" in case_with([add], 0).machine else []
    return any(optimum(case_with([add], k)) != optimum(case_with(base, k)) for k in range(12))
