#pragma once

#include <vector>

#include "membranefit/geometry/membrane.hpp"

namespace membranefit {

/// The neighbours of each vertex of a closed surface, anticlockwise seen from outside. A vertex and
/// two neighbours in a row make a triangle. Values on directed edges are indexed like `neighbour`.
struct Rings {
  /// Throws unless the triangles make a closed, oriented manifold that uses every vertex.
  Rings(const Cells& triangles, int vertices);

  [[nodiscard]] int size() const { return static_cast<int>(first.size()) - 1; }

  std::vector<int> first;  ///< the ring of v is at first[v], ..., first[v + 1] - 1
  std::vector<int> neighbour;
};

}  // namespace membranefit
