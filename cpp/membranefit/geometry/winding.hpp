#pragma once
// Inside and outside by the winding number, for closed membranes that may cross themselves. A point
// is inside where the number is not 0, so it does not matter which way the normals point.

#include <vector>

#include "membranefit/geometry/hierarchy.hpp"

namespace membranefit {

/// Throws unless the membrane has cells, and they are closed and oriented alike.
void check_closed(const Membrane& membrane);

/// Where the line through p along the x axis enters and leaves the inside, in turn: increasing
/// values of x. Lines through vertices and edges are counted correctly.
template <int D>
std::vector<double> passages(const Membrane& membrane, const Hierarchy<D>& hierarchy,
                             const Point<D>& p);

/// Whether the point at x on a line with these passages is inside.
inline bool is_inside(const std::vector<double>& passages, double x) {
  return (std::lower_bound(passages.begin(), passages.end(), x) - passages.begin()) % 2 == 1;
}

}  // namespace membranefit
