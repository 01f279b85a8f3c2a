#pragma once
// Closest points on a membrane's edges or triangles, or among its points if it has no cells.

#include <vector>

#include "membranefit/geometry/hierarchy.hpp"

namespace membranefit {

template <int D>
struct Match {
  int element = -1;  ///< a row of the cells, or of a cloud's points; -1 for a query out of range
  Point<D> weights = Point<D>::Constant(not_a_number);  ///< barycentric; (1, 0, ...) in a cloud
  Point<D> point = Point<D>::Constant(not_a_number);
  double distance = not_a_number;
};

/// An index that keeps no reference to its membrane. Threads may share one.
template <int D>
class Closest {
 public:
  /// Throws unless the membrane has D dimensions and its points are `in_range`.
  explicit Closest(const Membrane& membrane);

  /// Of elements that are equally close, the first wins. The hint, an element that is probably
  /// close, saves time and never changes the answer. Any integer will do.
  [[nodiscard]] Match<D> find(const Point<D>& p, int hint = -1) const;

  [[nodiscard]] const Hierarchy<D>& hierarchy() const { return hierarchy_; }

 private:
  [[nodiscard]] Match<D> among_points(const Point<D>& p, int first_slot) const;
  [[nodiscard]] Match<D> among_elements(const Point<D>& p, int first_slot) const;

  Hierarchy<D> hierarchy_;
  std::vector<int> slots_;             ///< of each element
  std::vector<Point<D>> points_;       ///< by slot, in a cloud
  std::vector<Simplex<D>> simplices_;  ///< by slot, otherwise
};

}  // namespace membranefit
