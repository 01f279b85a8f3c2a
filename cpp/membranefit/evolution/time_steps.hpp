#pragma once

#include <vector>

namespace membranefit {

/// One step of the variable-step BDF2 formula for y' = f:
///
///   (now * y_new - last * y + before * y_old) / size = f(y_new)
///
/// and the guess y + ratio * (y - y_old) for y_new. The first step has ratio 0: backward Euler.
struct TimeStep {
  double time;  ///< at its end
  double size;
  double ratio;  ///< of its size to that of the step before; at most 2, which keeps BDF2 stable
  bool reaches_frame;

  [[nodiscard]] double now() const { return (1 + 2 * ratio) / (1 + ratio); }
  [[nodiscard]] double last() const { return 1 + ratio; }
  [[nodiscard]] double before() const { return ratio * ratio / (1 + ratio); }
};

/// Steps of at most dt that land on each of the times, equal between two of them. They grow from
/// dt / 4 at the start, where the formula is of first order and the membrane may be rough.
/// Throws unless the times increase, and there are at most `most_steps`.
std::vector<TimeStep> time_steps(const std::vector<double>& times, double dt);

inline constexpr int most_steps = 5'000'000;

}  // namespace membranefit
