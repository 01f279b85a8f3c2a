#pragma once
// One element of a membrane in D dimensions: an edge for D = 2, a triangle for D = 3.

#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <limits>
#include <type_traits>

#include "membranefit/geometry/membrane.hpp"

namespace membranefit {

template <int D>
using Point = Eigen::Matrix<double, D, 1>;

template <int D>
using Simplex = std::array<Point<D>, static_cast<std::size_t>(D)>;

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// Calls work(d) with the dimension, 2 or 3, as a compile-time constant.
template <class Work>
auto in_dimension(int dimension, Work work) {
  return dimension == 2 ? work(std::integral_constant<int, 2>{})
                        : work(std::integral_constant<int, 3>{});
}

/// Whether no coordinate is NaN, or so large that its fourth power could overflow.
template <class Points>
bool in_range(const Points& points) {
  return (points.array().abs() < 1e60).all();
}

template <int D>
Point<D> point_of(const Table& points, Eigen::Index row) {
  return Point<D>(points.data() + row * D);
}

template <int D>
Simplex<D> simplex_of(const Membrane& membrane, int element) {
  Simplex<D> corners;
  for (int c = 0; c < D; ++c) corners[c] = point_of<D>(membrane.points, membrane.cells(element, c));
  return corners;
}

/// The outward normal, as long as the edge or as twice the triangle's area.
template <int D>
Point<D> normal_of(const Simplex<D>& corners) {
  const Point<D> side = corners[1] - corners[0];
  if constexpr (D == 2) {
    return {side.y(), -side.x()};
  } else {
    return side.cross(corners[2] - corners[0]);
  }
}

/// The point with these barycentric weights.
template <int D>
Point<D> combine(const Simplex<D>& corners, const Point<D>& weights) {
  Point<D> sum = weights[0] * corners[0];
  for (int c = 1; c < D; ++c) sum += weights[c] * corners[c];
  return sum;
}

/// The t for which a + t (b - a) is closest to p; 0 if a = b.
template <int D>
double along(const Point<D>& a, const Point<D>& b, const Point<D>& p) {
  const double squared = (b - a).squaredNorm();
  return squared > 0 ? (p - a).dot(b - a) / squared : 0;
}

/// The weights of p's projection on the element's line or plane, negative outside the element.
/// All are -1 for a triangle too thin to have a plane.
template <int D>
Point<D> projected_weights(const Simplex<D>& corners, const Point<D>& p) {
  if constexpr (D == 2) {
    const double t = along(corners[0], corners[1], p);
    return {1 - t, t};
  } else {
    const Point<D> u = corners[1] - corners[0];
    const Point<D> v = corners[2] - corners[0];
    const Point<D> normal = u.cross(v);
    const double squared = normal.squaredNorm();
    if (!(squared > 1e-20 * u.squaredNorm() * v.squaredNorm())) return Point<D>::Constant(-1);
    const Point<D> turned = normal.cross(p - corners[0]);
    const double s = turned.dot(v) / squared;
    const double t = -turned.dot(u) / squared;
    return {1 - s - t, s, t};
  }
}

/// The weights of the element's closest point to p. On its boundary some are exactly 0.
template <int D>
Point<D> closest_weights(const Simplex<D>& corners, const Point<D>& p) {
  const Point<D> projected = projected_weights<D>(corners, p);
  if constexpr (D == 2) {
    return projected.cwiseMax(0.0).cwiseMin(1.0);
  } else {
    Point<D> weights = projected;
    double least = infinity;
    // The closest point lies on a side that has the projection beyond it, if there is one.
    for (int c = 0; c < D; ++c) {
      if (projected[c] >= 0) continue;
      const int a = (c + 1) % D;
      const int b = (c + 2) % D;
      const double t = std::clamp(along(corners[a], corners[b], p), 0.0, 1.0);
      const double squared = ((1 - t) * corners[a] + t * corners[b] - p).squaredNorm();
      if (!(squared < least)) continue;
      least = squared;
      weights[c] = 0;
      weights[a] = 1 - t;
      weights[b] = t;
    }
    return weights;
  }
}

}  // namespace membranefit
