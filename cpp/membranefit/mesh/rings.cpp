#include "membranefit/mesh/rings.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace membranefit {
namespace {

void require(bool condition) {
  if (!condition) throw std::invalid_argument("a surface must be a closed, oriented manifold");
}

}  // namespace

Rings::Rings(const Cells& triangles, int vertices)
    : first(vertices + 1), neighbour(triangles.size()) {
  require(triangles.cols() == 3);
  for (const int v : triangles.reshaped()) ++first[v + 1];
  std::partial_sum(first.begin(), first.end(), first.begin());

  std::vector<std::pair<int, int>> sides(neighbour.size());  // those that face each vertex
  std::vector<int> filled(first);
  for (const auto& corners : triangles.rowwise())
    for (int c = 0; c < 3; ++c)
      sides[filled[corners[c]]++] = {corners[(c + 1) % 3], corners[(c + 2) % 3]};

  std::vector<int> seen_from(vertices, -1);
  for (int v = 0; v < vertices; ++v) {
    const auto begin = sides.begin() + first[v], end = sides.begin() + first[v + 1];
    require(end - begin >= 3);
    std::sort(begin, end);
    seen_from[v] = v;
    int next = begin->first;
    for (int k = first[v]; k < first[v + 1]; ++k) {
      const auto side = std::lower_bound(begin, end, std::pair(next, 0));
      require(side != end && side->first == next && std::exchange(seen_from[next], v) != v);
      neighbour[k] = std::exchange(next, side->second);
    }
    require(next == begin->first);
  }
}

}  // namespace membranefit
