#pragma once
// All geometry is gathered at a vertex from its own triangles. That measures each triangle three
// times, and is still the fastest way: it needs no storage, and threads share no writes.

#include "membranefit/evolution/surface/vector3.hpp"
#include "membranefit/mesh/rings.hpp"

namespace membranefit::MEMBRANEFIT_ISA {

/// A triangle seen from one corner, anticlockwise from the edge `a` to the edge `b`.
template <class T>
struct Wedge {
  int from, to;  ///< the two directed edges
  Vector3<T> a, b;
  T aa, bb, ab;       ///< their dot products
  Vector3<T> normal;  ///< a x b
  T twice_area, inverse_twice_area;

  /// Half the cotangent of the angle that faces each edge: its share of the stiffness matrix.
  [[nodiscard]] T weight_a() const { return 0.5 * (bb - ab) * inverse_twice_area; }
  [[nodiscard]] T weight_b() const { return 0.5 * (aa - ab) * inverse_twice_area; }
};

template <class T, class Visit>
[[gnu::always_inline]] inline void each_wedge(const Rings& rings, const Vector3<T>* points, int v,
                                              Visit visit) {
  const int begin = rings.first[v], end = rings.first[v + 1];
  const int* neighbour = rings.neighbour.data();
  const Vector3<T> centre = points[v];
  int from = end - 1;
  Vector3<T> a = points[neighbour[from]] - centre;
  T aa = dot(a, a);
  for (int to = begin; to < end; from = to++) {
    const Vector3<T> b = points[neighbour[to]] - centre, normal = cross(a, b);
    const T bb = dot(b, b), twice_area = sqrt(dot(normal, normal));
    visit(Wedge<T>{from, to, a, b, aa, bb, dot(a, b), normal, twice_area, 1.0 / twice_area});
    a = b, aa = bb;
  }
}

/// A third of the area of the triangles at a vertex. With these masses, the sum of mass times
/// value is the integral of a field that is linear on each triangle.
template <class T>
T lumped_mass(const Rings& rings, const Vector3<T>* points, int v) {
  T sum = 0.0;
  each_wedge(rings, points, v, [&](const Wedge<T>& wedge) { sum += wedge.twice_area; });
  return sum * (1.0 / 6);
}

/// (K x)_v, the sum over the ring of w (x_v - x_neighbour).
template <class T>
T stiffness_row(const Rings& rings, const T* weights, const T* x, int v) {
  T sum = 0.0;
  for (int k = rings.first[v]; k < rings.first[v + 1]; ++k)
    sum += weights[k] * (x[v] - x[rings.neighbour[k]]);
  return sum;
}

}  // namespace membranefit::MEMBRANEFIT_ISA
