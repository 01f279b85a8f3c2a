#include "membranefit/simd/threads.hpp"

#include <algorithm>
#include <atomic>
#include <cfenv>
#include <future>
#include <vector>

namespace membranefit {

void distribute(int count, int threads, const std::function<void(int)>& work) {
  std::atomic<int> next = 0;
  const auto worker = [&] {
    for (int i = next++; i < count; i = next++) work(i);
  };
  // MinGW starts a thread with a longer mantissa than Python's, which changes the last bit of exp.
  std::fenv_t environment;
  std::fegetenv(&environment);
  std::vector<std::future<void>> others;
  for (int t = 1; t < std::min(threads, count); ++t)
    others.push_back(std::async(std::launch::async, [&] {
      std::fesetenv(&environment);
      worker();
    }));
  worker();
  for (std::future<void>& other : others) other.get();
}

}  // namespace membranefit
