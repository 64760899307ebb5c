"""Plain, slow schedulers written from the definitions. They use none of the library's logic."""

import functools
import math
import statistics

import taskschedule as ts


class Plain:
    def __init__(self, graph, machine):
        self.tasks, self.procs = range(len(graph)), range(machine.procs)
        self.weights, self.machine = graph.weights.tolist(), machine.to_dict()
        self.parents, self.children = [{} for _ in self.tasks], [{} for _ in self.tasks]
        for u, v, cost in zip(graph.sources, graph.targets, graph.edge_weights, strict=True):
            self.parents[v][int(u)] = self.children[u][int(v)] = float(cost)
        self.placed = {}

    def run(self, task, proc):
        if "costs" in self.machine:
            cost = self.machine["costs"][task][proc]
            return math.inf if cost is None else cost
        return self.weights[task] / self.machine.get("speeds", [1] * len(self.procs))[proc]

    def transfer(self, cost, p, q):
        bandwidth, latency = (
            value[p][q] if isinstance(value, list) else value
            for value in (self.machine["bandwidth"], self.machine["latency"])
        )
        return 0 if p == q else latency + cost / bandwidth if bandwidth else math.inf

    def runs(self, task):
        return [self.run(task, p) for p in self.procs if self.run(task, p) < math.inf]

    def mean_transfer(self, cost):
        times = [self.transfer(cost, p, q) for p in self.procs for q in self.procs if p != q]
        alone = not times and self.machine["latency"] + cost / self.machine["bandwidth"]
        return statistics.mean(times) if times else alone

    def level(self, task, transfers, average=statistics.mean):
        below = (
            self.level(child, transfers, average) + transfers * self.mean_transfer(cost)
            for child, cost in self.children[task].items()
        )
        return average(self.runs(task)) + max(below, default=0)

    def ready(self):
        waiting = (task for task in self.tasks if task not in self.placed)
        return [task for task in waiting if self.placed.keys() >= self.parents[task].keys()]

    def start(self, task, proc, insertion=False):
        arrivals = [
            self.placed[parent][2] + self.transfer(cost, self.placed[parent][0], proc)
            for parent, cost in self.parents[task].items()
        ]
        time = max(arrivals, default=0)
        for begins, ends in sorted(row[1:] for row in self.placed.values() if row[0] == proc):
            if insertion and time + self.run(task, proc) <= begins:
                break
            time = max(time, ends)
        return time

    def finish(self, task, proc, insertion=False):
        return self.start(task, proc, insertion) + self.run(task, proc)

    def place(self, task, proc, insertion=False):
        self.placed[task] = (
            proc,
            self.start(task, proc, insertion),
            self.finish(task, proc, insertion),
        )

    def rows(self):
        return [self.placed[task] for task in self.tasks]

    def by_key(self, key, insertion=False, bias=lambda task, proc: 0):
        while ready := self.ready():
            task = min(ready, key=key)
            proc = min(self.procs, key=lambda p: self.finish(task, p, insertion) + bias(task, p))
            self.place(task, proc, insertion)
        return self.rows()

    def by_pair(self, key):
        while ready := self.ready():
            pairs = [(t, p) for t in ready for p in self.procs if self.run(t, p) < math.inf]
            self.place(*min(pairs, key=lambda pair: key(*pair)))
        return self.rows()

    def est(self, priorities):
        return self.by_key(lambda task: -priorities[task])

    def descendants(self, task):
        return set(self.children[task]).union(*map(self.descendants, self.children[task]))

    def mcp(self):
        alap = {task: -round(self.level(task, True), 9) for task in self.tasks}
        lists = {
            t: [alap[t], *sorted(alap[d] for d in self.descendants(t)), math.inf] for t in alap
        }
        return self.by_key(lists.get, insertion=True)

    def heft(self):
        return self.by_key(lambda task: -round(self.level(task, True), 9), insertion=True)

    def hlfet(self):
        return self.by_key(lambda task: -round(self.level(task, False), 9))

    def mct(self):
        return self.by_key(lambda task: task)

    def peft(self):
        @functools.cache
        def cost(task, proc):
            onward = (
                min(
                    cost(child, q) + self.run(child, q) + (q != proc) * self.mean_transfer(weight)
                    for q in self.procs
                )
                for child, weight in self.children[task].items()
            )
            return max(onward, default=0)

        ranks = {t: -round(statistics.mean(cost(t, p) for p in self.procs), 9) for t in self.tasks}
        return self.by_key(ranks.get, insertion=True, bias=cost)

    def etf(self):
        return self.by_pair(lambda t, p: (self.start(t, p), -self.level(t, False)))

    def dls(self):
        def dynamic_level(t, p):
            gain = statistics.median(self.runs(t)) - self.run(t, p)
            return self.level(t, False, statistics.median) - self.start(t, p) + gain

        return self.by_pair(lambda t, p: -dynamic_level(t, p))

    def finishes(self, task):
        return [*sorted(self.finish(task, proc) for proc in self.procs), math.inf]

    def minmin(self):
        return self.by_key(lambda task: self.finishes(task)[0])

    def maxmin(self):
        return self.by_key(lambda task: -self.finishes(task)[0])

    def sufferage(self):
        return self.by_key(lambda task: self.finishes(task)[0] - self.finishes(task)[1])

    def optimum(self, limit=math.inf, latest=0):
        """Every order, and every processor for each task."""
        if len(self.placed) == len(self.tasks):
            return latest
        for task in self.ready():
            for proc in self.procs:
                if (ends := max(latest, self.finish(task, proc))) < limit:
                    self.place(task, proc)
                    limit = min(limit, self.optimum(limit, ends))
                    del self.placed[task]
        return limit

    def assert_valid(self, schedule):
        rows = rows_of(schedule)
        for task, (proc, start, finish) in enumerate(rows):
            assert start >= 0 and finish == start + self.run(task, proc) < math.inf
            for parent, cost in self.parents[task].items():
                assert start >= rows[parent][2] + self.transfer(cost, rows[parent][0], proc)
            for other in rows[:task]:
                assert other[0] != proc or other[2] <= start or finish <= other[1]


class Roomy(Plain):
    """With cores, memory, needs, releases, pins, lags and overhead. Gaps are always filled."""

    def __init__(self, graph, machine):
        super().__init__(graph, machine)
        nodes, edges = ts.to_networkx(graph).nodes, ts.to_networkx(graph).edges
        self.fields = [nodes[task] for task in graph.ids]
        self.lags = {(graph.index[u], graph.index[v]): edges[u, v].get("lag", 0) for u, v in edges}
        self.needs = [
            {"cores": f.get("cores", 1), "memory": f.get("memory", 0), **f.get("needs", {})}
            for f in self.fields
        ]
        self.rooms = {key: self.machine[key] for key in ("cores", "memory") if key in self.machine}
        self.rooms |= self.machine.get("resources", {})
        is_whole = all(needs["cores"] in (0, 1) for needs in self.needs)
        self.one_at_a_time = "cores" not in self.rooms or (self.rooms["cores"] == 1 and is_whole)

    def fit(self, tasks, proc):
        for name, room in self.rooms.items():
            most = room[proc] if isinstance(room, list) else room
            if most is not None and sum(self.needs[t].get(name, 0) for t in tasks) > most + 1e-9:
                return False
        return True

    def run(self, task, proc):
        may = self.fields[task].get("pin", proc) == proc and self.fit([task], proc)
        return super().run(task, proc) + self.machine.get("overhead", 0) if may else math.inf

    def ready_at(self, task, proc, rows):
        arrivals = [
            rows[parent][2] + self.lags[parent, task] + self.transfer(cost, rows[parent][0], proc)
            for parent, cost in self.parents[task].items()
        ]
        return max([self.fields[task].get("release", 0), *arrivals])

    def has_room(self, task, proc, start, rows):
        finish = start + self.run(task, proc)
        here = {t: row[1:] for t, row in rows.items() if row[0] == proc and t != task}
        if self.one_at_a_time and self.needs[task]["cores"]:
            holders = (span for t, span in here.items() if self.needs[t]["cores"])
            if any(begins < finish and start < ends for begins, ends in holders):
                return False
        moments = {start, *(begins for begins, _ in here.values())}
        return all(
            self.fit([task, *(t for t, (b, e) in here.items() if b <= moment < e)], proc)
            for moment in moments
            if start <= moment < finish
        )

    def start(self, task, proc, insertion=True):
        ready = self.ready_at(task, proc, self.placed)
        times = sorted({ready, *(row[2] for row in self.placed.values() if row[2] > ready)})
        return next((t for t in times if self.has_room(task, proc, t, self.placed)), math.inf)

    def assert_valid(self, schedule):
        rows = dict(enumerate(rows_of(schedule)))
        for task, (proc, start, finish) in rows.items():
            assert finish == start + self.run(task, proc) < math.inf
            assert start >= self.ready_at(task, proc, rows) and self.has_room(
                task, proc, start, rows
            )


def rows_of(schedule):
    columns = schedule.proc.tolist(), schedule.start.tolist(), schedule.finish.tolist()
    return list(zip(*columns, strict=True))


def content_of(graph):
    """A graph's tasks and edges by id, whatever their order."""
    edges = zip(graph.sources, graph.targets, graph.edge_weights.tolist(), strict=True)
    tasks = dict(zip(graph.ids, graph.weights.tolist(), strict=True))
    return tasks, {(graph.ids[u], graph.ids[v]): weight for u, v, weight in edges}
