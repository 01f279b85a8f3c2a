#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "membranefit/evolution/surface/motion.hpp"
#include "membranefit/evolution/surface/upkeep.hpp"

namespace membranefit::MEMBRANEFIT_ISA {

/// What the species need of a moving surface at the end of a step.
template <class T>
class Transport {
 public:
  Transport(const SurfaceMesh& mesh, const SurfaceMotion<T>& motion)
      : mesh_(mesh), motion_(motion), mass_(mesh.vertex_slots()), drift_(mesh.edge_slots()) {}

  /// As `lumped_masses`.
  [[nodiscard]] const T* mass() const { return mass_.data(); }

  /// Those of the guess, which is close enough for second order.
  [[nodiscard]] const T* weights() const { return motion_.shape().weights().data(); }

  /// The slide carries drift (a_i + a_j) from j to i. For a constant a, the sum over a ring is
  /// -integral(a slide . grad phi_i), just what the slide adds to the mass of a flat mesh.
  [[nodiscard]] const T* drift() const { return drift_.data(); }

  /// Without species, only the quality is measured.
  Quality measure(bool has_species) {
    return mesh_.sum(
        [&](const Half& half) { return has_species ? measure<true>(half) : measure<false>(half); });
  }

 private:
  template <bool has_species>
  Quality measure(const Half& half) {
    if constexpr (has_species) {
      const std::vector<int>& first = mesh_.rings().first;
      std::fill(mass_.begin() + half.begin, mass_.begin() + half.end, T(0.0));
      std::fill(drift_.begin() + first[half.begin], drift_.begin() + first[half.end], T(0.0));
    }
    Quality quality;
    for (const Facet& facet : mesh_.facets(half)) {
      const Triangle<T> triangle(motion_.now(), facet.corners);
      const T inverse = 1.0 / triangle.twice_area;
      if constexpr (has_species) add(facet, triangle, inverse);
      if (facet.own[0] != facet.corners[0]) continue;
      const auto& [a, b, c] = triangle.squared;
      const T least = min(min(a, b), c), most = max(max(a, b), c), mean = 0.5 * (a + b + c);
      const T upright = dot(triangle.normal, motion_.shape().at(facet.corners[0]).normal) * inverse;
      quality = quality + Quality{0.5 * lane(triangle.twice_area, 0),
                                  lane(least, 0),
                                  lane(most, 0),
                                  lane((mean - least) * inverse, 0),
                                  lane((mean - most) * inverse, 0),
                                  lane(upright, 0)};
    }
    return quality;
  }

  /// The flow crosses the lines from the centroid to the middle of each side.
  [[gnu::always_inline]] void add(const Facet& facet, const Triangle<T>& triangle,
                                  const T& inverse) {
    const auto& slide = motion_.slide();
    const auto [i, j, k] = facet.corners;
    const Vector3<T> turned = cross(triangle.normal, slide[i] + slide[j] + slide[k]);
    const T first = dot(turned, triangle.side[0]), second = dot(turned, triangle.side[1]);
    const std::array<T, 3> along{first, second, -first - second};
    const T third = triangle.twice_area * (1.0 / 6), scale = inverse * (1.0 / 36);
    each_corner([&](int c, int next, int last) {
      const T flow = (along[next] - along[last]) * scale;
      drift_[facet.forwards[c]] += flow, drift_[facet.backwards[c]] -= flow;
      mass_[facet.own[c]] += third;
    });
  }

  const SurfaceMesh& mesh_;
  const SurfaceMotion<T>& motion_;
  std::vector<T> mass_, drift_;
};

}  // namespace membranefit::MEMBRANEFIT_ISA
