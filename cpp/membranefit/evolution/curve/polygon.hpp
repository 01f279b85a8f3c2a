#pragma once

#include <vector>

#include "membranefit/simd/lanes.hpp"

// Before a loop whose passes do not depend on each other. With this many arrays a compiler gives up
// on checking that, and would take one vertex at a time where there is a single parameter set.
#ifdef __clang__
#define MEMBRANEFIT_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define MEMBRANEFIT_INDEPENDENT _Pragma("GCC ivdep")
#endif

namespace membranefit::MEMBRANEFIT_ISA {

/// A value for each vertex or edge of a closed polygon. After `wrap`, the indices -1 and `size`
/// work too, so that loops need no case for the ends.
template <class T>
class Ring {
 public:
  explicit Ring(int size) : values_(size + 2, 0.0) {}

  T& operator[](int i) { return values_[i + 1]; }
  const T& operator[](int i) const { return values_[i + 1]; }
  [[nodiscard]] const T* data() const { return &values_[1]; }

  void wrap() {
    values_.front() = values_[values_.size() - 2];
    values_.back() = values_[1];
  }

 private:
  std::vector<T> values_;
};

/// A closed polygon and its measures. Edge i leads from vertex i to vertex i + 1.
template <class T>
struct Polygon {
  explicit Polygon(int n) : size(n), x(n), y(n), length(n), inverse_length(n) {}

  /// Call after the vertices have moved.
  void measure() {
    x.wrap(), y.wrap();
    for (int i = 0; i < size; ++i) {
      const T dx = x[i + 1] - x[i], dy = y[i + 1] - y[i];
      length[i] = sqrt(dx * dx + dy * dy);
      inverse_length[i] = 1.0 / length[i];
    }
    length.wrap(), inverse_length.wrap();
  }

  /// The lumped mass: half of each edge at the vertex.
  [[nodiscard]] T mass(int i) const { return 0.5 * (length[i - 1] + length[i]); }

  int size;
  Ring<T> x, y, length, inverse_length;
};

}  // namespace membranefit::MEMBRANEFIT_ISA
