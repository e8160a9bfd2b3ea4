// One world at a time in plain C++, as a researcher would write it: no intrinsics and no threads.
// Usage: one_world settlement|goods SIDE STEPS FIRST_SEED LIFETIMES. It prints one line of JSON.
// Settlement is environment 4 with the paper's three rules. Goods is examples/public_goods.py at a
// synergy of 4.5, under the Fermi rule and with no norm.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <numeric>
#include <string>
#include <vector>

constexpr int WINDOW = 101;

// SplitMix64, which is faster than the standard library's generators.
struct Random {
    uint64_t state;
    uint64_t next() {
        uint64_t word = state += 0x9E3779B97F4A7C15;
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
        word = (word ^ word >> 27) * 0x94D049BB133111EB;
        return word ^ word >> 31;
    }
    int below(uint32_t bound) { return (next() >> 32) * bound >> 32; }
    float uniform() { return int(next() >> 40) * 0x1p-24f; }
    template <class Items> void shuffle(Items &items) {
        for (int last = items.size() - 1; last > 0; last--) std::swap(items[last], items[below(last + 1)]);
    }
};

// The 8 or the 4 neighbours of each cell of a torus.
template <int DEGREE> std::vector<std::array<int, DEGREE>> neighbours(int side) {
    std::vector<std::array<int, DEGREE>> around(side * side);
    for (int cell = 0; cell < side * side; cell++)
        for (int down = -1, found = 0; down <= 1; down++)
            for (int across = -1; across <= 1; across++)
                if ((down || across) && (DEGREE == 8 || !down || !across))
                    around[cell][found++] = (cell / side + down + side) % side * side + (cell % side + across + side) % side;
    return around;
}

double settlement(const std::vector<std::array<int, 8>> &around, int steps, Random random) {
    enum { CLEANER, FORAGER, HUNTER, SOLDIER, ROLES };
    const float norm[ROLES][ROLES] = {{}, {}, {0.57f, -2.28f, 0, 0.42f}, {}};
    const bool has_rule[ROLES] = {false, false, true, false};
    const float waste_max = 3.2f, attack_probability = 0.5f;
    const int cells = around.size();
    std::vector<std::array<float, ROLES>> values(cells, {10, 10, 10, 10});
    std::vector<std::array<uint8_t, ROLES>> nearby(cells);
    std::vector<float> waste(cells), payoff(cells);
    std::vector<int> role(cells), order(cells);
    std::iota(order.begin(), order.end(), 0);
    double total = 0;
    for (int step = 0; step < steps; step++) {
        for (int cell = 0; cell < cells; cell++) {
            int best = 0;
            for (int other = 1, tied = 1; other < ROLES; other++)
                if (values[cell][other] > values[cell][best]) best = other, tied = 1;
                else if (values[cell][other] == values[cell][best] && random.below(++tied) == 0) best = other;
            role[cell] = best;
        }
        for (int cell = 0; cell < cells; cell++) {
            nearby[cell] = {};
            nearby[cell][role[cell]]++;
            for (int other : around[cell]) nearby[cell][role[other]]++;
            float food = role[cell] == FORAGER ? 3 : role[cell] == HUNTER && nearby[cell][HUNTER] >= 5 ? 6 : 0;
            payoff[cell] = std::max(food - waste[cell], 0.f);
        }
        random.shuffle(order);
        for (int agent : order) {
            if (!has_rule[role[agent]]) continue;
            std::array<int, 8> targets = around[agent];
            random.shuffle(targets);
            for (int target : targets) {
                float amount = norm[role[agent]][role[target]];
                if (payoff[agent] >= amount && payoff[target] >= -amount) payoff[agent] -= amount, payoff[target] += amount;
            }
        }
        for (int cell = 0; cell < cells; cell++) {
            waste[cell] = nearby[cell][CLEANER] ? 0 : std::min(waste[cell] + waste_max / 10, waste_max);
            if (!nearby[cell][SOLDIER] && random.uniform() < attack_probability) payoff[cell] = 0;
            values[cell][role[cell]] += 0.1f * (payoff[cell] - values[cell][role[cell]]);
            if (step >= steps - WINDOW) total += payoff[cell];
        }
    }
    return total / cells / std::min(steps, WINDOW);
}

double goods(const std::vector<std::array<int, 4>> &around, int steps, Random random) {
    const float synergy = 4.5f, temperature = 0.5f;
    const int cells = around.size();
    std::vector<int> gives(cells), will_give(cells);
    std::vector<float> share(cells), payoff(cells);
    for (int &giving : gives) giving = random.below(2);
    double total = 0;
    for (int step = 0; step < steps; step++) {
        for (int cell = 0; cell < cells; cell++) {
            int pot = gives[cell];
            for (int other : around[cell]) pot += gives[other];
            share[cell] = synergy * pot / 5;
        }
        for (int cell = 0; cell < cells; cell++) {
            float earned = share[cell] + 5 * !gives[cell];
            for (int other : around[cell]) earned += share[other];
            payoff[cell] = earned;
            if (step >= steps - WINDOW) total += earned;
        }
        for (int cell = 0; cell < cells; cell++) {
            int model = around[cell][random.below(4)];
            bool copies = gives[model] != gives[cell] &&
                          random.uniform() * (1 + std::exp((payoff[cell] - payoff[model]) / temperature)) < 1;
            will_give[cell] = gives[copies ? model : cell];
        }
        gives.swap(will_give);
    }
    return total / cells / std::min(steps, WINDOW);
}

int main(int count, char **words) {
    if (count != 6) return std::fputs("usage: one_world settlement|goods SIDE STEPS FIRST_SEED LIFETIMES\n", stderr), 2;
    const bool is_goods = std::string(words[1]) == "goods";
    const int side = std::atoi(words[2]), steps = std::atoi(words[3]), first = std::atoi(words[4]), lifetimes = std::atoi(words[5]);
    const auto eight = neighbours<8>(side);
    const auto four = neighbours<4>(side);
    double payoff = 0;
    const std::clock_t began = std::clock();
    for (int seed = first; seed < first + lifetimes; seed++) {
        Random random{Random{uint64_t(seed)}.next()};
        payoff += (is_goods ? goods(four, steps, random) : settlement(eight, steps, random)) / lifetimes;
    }
    const double seconds = double(std::clock() - began) / CLOCKS_PER_SEC;
    std::printf("{\"agent_steps_per_second\": %.4g, \"payoff\": %.4f, \"lifetimes\": %d}\n",
                double(side) * side * steps * lifetimes / seconds, payoff, lifetimes);
}
