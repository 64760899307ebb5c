// A plain HEFT on identical processors, with no validation and no bounds: a floor for our speed.
// Input: tasks, edges and processors; the weights; and source, target and cost of each edge.
// Output: the makespan, and the least seconds of 15 runs, each from built lists to the schedule.

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <numeric>
#include <vector>

struct Edge {
    int task;
    double cost;
};
struct Slot {
    double start, finish;
};
using Lists = std::vector<std::vector<Edge>>;

// Every edge must lead to a later task, and every weight be above 0.
std::vector<int> by_upward_rank(const std::vector<double>& run, const Lists& children) {
    std::vector<double> rank(run.size());
    for (int task = run.size() - 1; task >= 0; task--) {
        for (Edge edge : children[task]) rank[task] = std::max(rank[task], edge.cost + rank[edge.task]);
        rank[task] += run[task];
    }
    std::vector<int> order(run.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return rank[a] > rank[b]; });
    return order;
}

double heft(const std::vector<double>& run, const Lists& parents, const Lists& children, int procs) {
    std::vector<std::vector<Slot>> lines(procs);
    std::vector<double> finish(run.size()), last_gap_end(procs);
    std::vector<int> home(run.size());
    for (int task : by_upward_rank(run, children)) {
        double best = 1e300, latest = 0, at_sender = 0;
        size_t best_place = 0;
        int sender = 0;  // only there can the task start before the latest arrival
        for (Edge edge : parents[task]) {
            double arrival = finish[edge.task] + edge.cost;
            sender = arrival > latest ? home[edge.task] : sender;
            latest = std::max(latest, arrival);
        }
        for (Edge edge : parents[task])
            at_sender = std::max(at_sender, finish[edge.task] + (home[edge.task] != sender) * edge.cost);
        for (int proc = 0; proc < procs; proc++) {
            double start = proc == sender ? at_sender : latest;
            if (start >= best) continue;
            auto& line = lines[proc];
            auto slot = line.end();
            if (!line.empty() && start < last_gap_end[proc])
                slot = std::partition_point(line.begin(), line.end(),
                                            [&](Slot own) { return own.finish <= start; });
            else if (!line.empty())
                start = std::max(start, line.back().finish);
            for (; slot != line.end() && start + run[task] > slot->start; ++slot) start = slot->finish;
            if (start < best) best = start, home[task] = proc, best_place = slot - line.begin();
        }
        finish[task] = best + run[task];
        auto& line = lines[home[task]];
        if (best > (line.empty() ? 0 : line.back().finish)) last_gap_end[home[task]] = best;
        line.insert(line.begin() + best_place, {best, finish[task]});
    }
    return *std::max_element(finish.begin(), finish.end());
}

int main() {
    int tasks, edges, procs, source, target;
    if (std::scanf("%d %d %d", &tasks, &edges, &procs) != 3) return 2;
    std::vector<double> run(tasks);
    for (double& time : run)
        if (std::scanf("%lf", &time) != 1) return 2;
    Lists parents(tasks), children(tasks);
    for (double cost; edges-- && std::scanf("%d %d %lf", &source, &target, &cost) == 3;) {
        parents[target].push_back({source, cost});
        children[source].push_back({target, cost});
    }
    double makespan = 0, least = 1e300;
    for (int round = 0; round < 15; round++) {
        auto began = std::chrono::steady_clock::now();
        makespan = heft(run, parents, children, procs);
        std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
        least = std::min(least, took.count());
    }
    std::printf("%.17g %.9f\n", makespan, least);
}
