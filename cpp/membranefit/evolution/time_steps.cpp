#include "membranefit/evolution/time_steps.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace membranefit {

std::vector<TimeStep> time_steps(const std::vector<double>& times, double dt) {
  if (times.empty() || !(dt > 0) || !((times.back() - times.front()) / dt <= most_steps))
    throw std::invalid_argument("dt must be positive, and not so small as to take too many steps");
  constexpr double slack = 1 + 1e-9;  // so that rounding adds no step
  std::vector<TimeStep> steps;
  for (std::size_t frame = 1; frame < times.size(); ++frame) {
    const double span = times[frame] - times[frame - 1];
    if (!(span > 0)) throw std::invalid_argument("the times must increase");
    const double count = std::max(1.0, std::ceil(span / dt / slack));
    const double even = span / count;
    // Counted in even steps, whose halves and quarters add up without rounding.
    for (double left = count; left > 0;) {
      const double before = steps.empty() ? 0 : steps.back().size;
      const double most = steps.empty() ? 0.25 : std::min(1.0, 2 * slack * before / even);
      double part = 1;
      while (part > most || std::fmod(left, part) != 0) part /= 2;
      if (left - part == left) throw std::invalid_argument("two times are too close together");
      left -= part;
      const double size = part * even;
      steps.push_back(
          {times[frame] - left * even, size, before > 0 ? size / before : 0, left == 0});
    }
  }
  return steps;
}

}  // namespace membranefit
