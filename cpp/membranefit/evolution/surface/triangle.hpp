#pragma once

#include <array>
#include <vector>

#include "membranefit/evolution/surface/vector3.hpp"
#include "membranefit/geometry/membrane.hpp"

namespace membranefit::MEMBRANEFIT_ISA {

/// The measures of one triangle. Side c runs from corner c to the next.
template <class T>
struct Triangle {
  [[gnu::always_inline]] Triangle(const std::vector<Vector3<T>>& points,
                                  const std::array<int, 3>& corners)
      : side{points[corners[1]] - points[corners[0]], points[corners[2]] - points[corners[1]],
             points[corners[0]] - points[corners[2]]},
        squared{dot(side[0], side[0]), dot(side[1], side[1]), dot(side[2], side[2])},
        normal(cross(side[0], side[1])),
        twice_area(sqrt(dot(normal, normal))) {}

  std::array<Vector3<T>, 3> side;
  std::array<T, 3> squared;  ///< the lengths of the sides
  Vector3<T> normal;         ///< as long as twice the area
  T twice_area;
};

/// Calls work(c, c + 1, c + 2) for each corner c, modulo 3.
template <class Work>
[[gnu::always_inline]] inline void each_corner(const Work& work) {
  work(0, 1, 2), work(1, 2, 0), work(2, 0, 1);
}

/// A third of the area of the triangles at each vertex. With these masses, the sum of mass times
/// value is the integral of a field that is linear on each triangle.
template <class T>
std::vector<T> lumped_masses(const std::vector<Vector3<T>>& points, const Cells& triangles) {
  std::vector<T> mass(points.size(), 0.0);
  for (int t = 0; t < triangles.rows(); ++t) {
    const std::array corners{triangles(t, 0), triangles(t, 1), triangles(t, 2)};
    const T third = Triangle<T>(points, corners).twice_area * (1.0 / 6);
    for (const int v : corners) mass[v] += third;
  }
  return mass;
}

}  // namespace membranefit::MEMBRANEFIT_ISA
