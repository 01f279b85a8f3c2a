#pragma once

#include <vector>

#include "membranefit/evolution/surface/fan.hpp"
#include "membranefit/evolution/surface/mesh.hpp"
#include "membranefit/evolution/surface/upkeep.hpp"

namespace membranefit::MEMBRANEFIT_ISA {

/// What the species need of the surface at the end of a step.
template <class T>
struct Transport {
  explicit Transport(const SurfaceMesh& mesh)
      : mass(mesh.size()), weights(mesh.rings().neighbour.size()), drift(weights.size()) {}

  std::vector<T> mass;     ///< as `lumped_mass`
  std::vector<T> weights;  ///< of the stiffness matrix, on directed edges
  /// The slide carries drift (a_i + a_j) from i to j. For a constant a, the sum over the ring is
  /// integral(a slide . grad phi_i), just what the slide takes from the mass of a flat mesh.
  std::vector<T> drift;

  /// The drift is left out where `slide` is null.
  Quality measure(const Rings& rings, const Vector3<T>* points, const Vector3<T>* slide,
                  const Half& half) {
    T area = 0.0, shortest = Quality().shortest, longest = 0.0, sharpest = 0.0, bluntest = 0.0;
    T folded = 1.0;
    for (int v = half.begin; v < half.end; ++v) {
      T total = 0.0, last_weight = 0.0, last_drift = 0.0;
      Vector3<T> last_normal;
      each_wedge(rings, points, v, [&](const Wedge<T>& wedge) {
        const Vector3<T> normal = wedge.inverse_twice_area * wedge.normal;
        const T cotangent = wedge.ab * wedge.inverse_twice_area;
        total += wedge.twice_area;
        shortest = min(shortest, wedge.bb), longest = max(longest, wedge.bb);
        sharpest = max(sharpest, cotangent), bluntest = min(bluntest, cotangent);
        folded = min(folded, dot(normal, last_normal)), last_normal = normal;
        if (!slide) return;
        weights[wedge.from] = last_weight + wedge.weight_a(), last_weight = wedge.weight_b();
        // Across the lines from the centroid to the middle of each edge.
        const Vector3<T> turned =
            cross(slide[v] + slide[rings.neighbour[wedge.from]] + slide[rings.neighbour[wedge.to]],
                  normal);
        const T a = dot(turned, wedge.a) * (1.0 / 36), b = dot(turned, wedge.b) * (1.0 / 36);
        drift[wedge.from] = last_drift + (b + b - a), last_drift = b - a - a;
      });
      const int closing = rings.first[v + 1] - 1;
      weights[closing] += last_weight, drift[closing] += last_drift;
      area += mass[v] = total * (1.0 / 6);
    }
    return {lane(area, 0),     lane(shortest, 0), lane(longest, 0),
            lane(sharpest, 0), lane(bluntest, 0), lane(folded, 0)};
  }
};

}  // namespace membranefit::MEMBRANEFIT_ISA
