#pragma once
// The nodes of the bulk grid: of equilateral triangles in 2D, and of the tetrahedra of the
// body-centred cubic lattice in 3D. For a given longest edge these need half as many nodes as cut
// squares, and two fifths as many as cut cubes. The origin is a node, so the grid never moves.
// Nodes lie in rows along the x axis, and every other row is shifted by half an edge.

#include <array>
#include <cmath>
#include <cstdint>

#include "membranefit/geometry/hierarchy.hpp"

namespace membranefit {

using Place = std::int64_t;        ///< of a node in its row, or of a row along an axis
using Row = std::array<Place, 2>;  ///< along y and z; the second is 0 in 2D

/// The rows from `low` to `high`, both included.
struct Rows {
  Row low{};
  Row high{};

  [[nodiscard]] bool hold(const Row& row) const {
    return low[0] <= row[0] && row[0] <= high[0] && low[1] <= row[1] && row[1] <= high[1];
  }

  /// How many `for_each` visits before this one.
  [[nodiscard]] Place rank(const Row& row) const {
    return (row[1] - low[1]) * (high[0] - low[0] + 1) + row[0] - low[0];
  }

  template <class Visit>
  void for_each(Visit visit) const {
    for (Place k = low[1]; k <= high[1]; ++k)
      for (Place j = low[0]; j <= high[0]; ++j) visit(Row{j, k});
  }
};

template <int D>
class Lattice {
 public:
  explicit Lattice(double longest_edge)
      : edge_(longest_edge), gap_(longest_edge * std::sqrt(D == 2 ? 0.75 : 0.5)) {}

  [[nodiscard]] double edge() const { return edge_; }

  /// The integral of a node's hat function.
  [[nodiscard]] double node_volume() const { return edge_ * std::pow(gap_, D - 1); }

  [[nodiscard]] Point<D> node(const Row& row, Place place) const {
    Point<D> p;
    p[0] = (static_cast<double>(place) + shift(row)) * edge_;
    for (int a = 1; a < D; ++a) p[a] = static_cast<double>(row[a - 1]) * gap_;
    return p;
  }

  /// The place of the row's first node beyond x.
  [[nodiscard]] Place after(const Row& row, double x) const {
    return static_cast<Place>(std::floor(x / edge_ - shift(row))) + 1;
  }

  [[nodiscard]] Rows rows_through(const Box<D>& box) const {
    Rows rows;
    for (int a = 1; a < D; ++a) {
      rows.low[a - 1] = static_cast<Place>(std::ceil(box.low[a] / gap_));
      rows.high[a - 1] = static_cast<Place>(std::floor(box.high[a] / gap_));
    }
    return rows;
  }

 private:
  static double shift(const Row& row) { return (row[0] + row[1]) % 2 == 0 ? 0 : 0.5; }

  double edge_;
  double gap_;  ///< between rows
};

}  // namespace membranefit
