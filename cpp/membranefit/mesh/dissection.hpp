#pragma once

#include <vector>

#include "membranefit/mesh/rings.hpp"

namespace membranefit {

/// The size of each part of a dissection is a multiple of this.
inline constexpr int panel_width = 4;

/// An order of the vertices that keeps a Cholesky factor sparse, and neighbours close in memory.
/// Two parts that no edge joins come first, then the vertices that separate them. Each part is
/// ordered in the same way.
struct Dissection {
  std::vector<int> order;
  int second = 0;     ///< where the second part starts
  int separator = 0;  ///< and where it ends
};

/// The points must be finite.
Dissection dissect(const Table& points, const Rings& rings);

}  // namespace membranefit
