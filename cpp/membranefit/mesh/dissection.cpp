#include "membranefit/mesh/dissection.hpp"

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>

namespace membranefit {
namespace {

class Dissector {
 public:
  Dissector(const Table& points, const Rings& rings)
      : points_(points), rings_(rings), side_(rings.size()) {}

  /// Orders the vertices, and returns the sizes of the two parts.
  std::pair<int, int> order(std::span<int> vertices) {
    if (vertices.size() <= panel_width) return {0, 0};
    int best = 0;
    std::size_t most = 0;
    for (int axis = 0; axis < 3; ++axis)
      if (const std::size_t size = cut(vertices, axis); size > most) best = axis, most = size;
    const std::size_t first = half_of(vertices);
    const std::size_t second = cut(vertices, best) / panel_width * panel_width;
    order(vertices.first(first));
    order(vertices.subspan(first, second));
    order(vertices.subspan(first + second));
    return {static_cast<int>(first), static_cast<int>(second)};
  }

 private:
  static int half_of(std::span<int> vertices) {
    return static_cast<int>(vertices.size() + panel_width - 1) / (2 * panel_width) * panel_width;
  }

  /// Halves at the median, and moves the separator to the end of the second half. Returns how many
  /// vertices are left before it.
  std::size_t cut(std::span<int> vertices, int axis) {
    const auto middle = vertices.begin() + half_of(vertices);
    std::nth_element(vertices.begin(), middle, vertices.end(), [&](int a, int b) {
      return std::pair(points_(a, axis), a) < std::pair(points_(b, axis), b);
    });
    ++stamp_;
    std::for_each(vertices.begin(), middle, [&](int v) { side_[v] = stamp_; });
    const auto inner = [&](int v) {
      for (int k = rings_.first[v]; k < rings_.first[v + 1]; ++k)
        if (side_[rings_.neighbour[k]] == stamp_) return false;
      return true;
    };
    return std::partition(middle, vertices.end(), inner) - middle;
  }

  const Table& points_;
  const Rings& rings_;
  std::vector<int> side_;  // equal to the stamp in the first half of the latest cut
  int stamp_ = 0;
};

}  // namespace

Dissection dissect(const Table& points, const Rings& rings) {
  std::vector<int> order(rings.size());
  std::iota(order.begin(), order.end(), 0);
  const auto [first, second] = Dissector(points, rings).order(order);
  return {std::move(order), first, first + second};
}

}  // namespace membranefit
