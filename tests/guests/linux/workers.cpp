// The C++ library's threads, exceptions and streams.
#include <atomic>
#include <condition_variable>
#include <future>
#include <iostream>
#include <map>
#include <thread>
#include <vector>

static thread_local std::string name = "a worker whose name is too long to be kept inline";

int main() {
    std::mutex lock;
    std::condition_variable turn;
    std::map<int, double> results;
    std::atomic<long long> total{0};
    std::vector<std::thread> workers;
    for (size_t id = 0; id < 5; id++) {
        workers.emplace_back([&, id] {
            for (int i = 0; i < 100; i++) total += 1LL << 31;
            std::unique_lock<std::mutex> held(lock);
            turn.wait(held, [&] { return results.size() == id; });
            results[id] = name.size() / (id + 3.0);
            turn.notify_all();
        });
    }
    auto failure = std::async(std::launch::async, [&] { return std::vector<int>().at(1); });
    for (auto &worker : workers) worker.join();
    for (auto &result : results) std::cout << result.first << ' ' << result.second << '\n';
    try {
        failure.get();
    } catch (const std::out_of_range &) {
        std::cout << "caught, " << total << std::endl;
    }
    return 3;
}
