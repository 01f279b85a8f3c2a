#pragma once

#include <utility>
#include <vector>

#include "membranefit/evolution/surface/fan.hpp"
#include "membranefit/evolution/surface/mesh.hpp"

namespace membranefit::MEMBRANEFIT_ISA {

/// Normals, curvatures and the Laplacian at the vertices of a surface. With cotangent weights,
/// Voronoi areas and Max's weights for the normal, all are exact for any mesh on a sphere.
template <class T>
class Curvature {
 public:
  struct Vertex {
    Vector3<T> normal;
    Vector3<T> to_centre;  ///< of the vertex's triangles
    T area, inverse_area;
    T swept;    ///< the volume gained by a unit move along the normal
    T squares;  ///< |grad nu|^2, after `second_order`
  };

  explicit Curvature(const SurfaceMesh& mesh)
      : mesh_(mesh),
        vertices_(mesh.size()),
        curvature_(mesh.size()),
        weights_(mesh.rings().neighbour.size()) {}

  /// Returns the enclosed volume.
  T measure(const std::vector<Vector3<T>>& points) {
    return mesh_.sum([&](const Half& half) {
      T volume = 0.0;
      for (int v = half.begin; v < half.end; ++v) volume += measure(points.data(), v);
      return volume;
    });
  }

  [[nodiscard]] const Vertex& at(int v) const { return vertices_[v]; }
  [[nodiscard]] const T& curvature(int v) const { return curvature_[v]; }
  [[nodiscard]] const std::vector<T>& weights() const { return weights_; }

  /// -Laplace x.
  [[nodiscard]] T apply(const std::vector<T>& x, int v) const {
    return vertices_[v].inverse_area * stiffness_row(mesh_.rings(), weights_.data(), x.data(), v);
  }

  /// Laplace H, and |grad nu|^2 = -nu . Laplace nu.
  std::pair<T, T> second_order(int v) {
    const Rings& rings = mesh_.rings();
    Vertex& vertex = vertices_[v];
    T laplace = 0.0, turning = 0.0;
    for (int k = rings.first[v]; k < rings.first[v + 1]; ++k) {
      const int other = rings.neighbour[k];
      laplace += weights_[k] * (curvature_[other] - curvature_[v]);
      turning += weights_[k] * (1.0 - dot(vertex.normal, vertices_[other].normal));
    }
    vertex.squares = max(turning * vertex.inverse_area, T(0.0));
    return {laplace * vertex.inverse_area, vertex.squares};
  }

 private:
  /// Returns the vertex's share of the volume.
  T measure(const Vector3<T>* points, int v) {
    const Rings& rings = mesh_.rings();
    Vector3<T> normal, flux, pull, moment;
    T voronoi = 0.0, total = 0.0;
    T last = 0.0;
    each_wedge(rings, points, v, [&](const Wedge<T>& wedge) {
      const T weight_a = wedge.weight_a(), weight_b = wedge.weight_b();
      weights_[wedge.from] = last + weight_a, last = weight_b;
      normal += (1.0 / (wedge.aa * wedge.bb)) * wedge.normal, flux += wedge.normal;
      pull += weight_a * wedge.a + weight_b * wedge.b;
      moment += wedge.twice_area * (wedge.a + wedge.b);
      voronoi += weight_a * wedge.aa + weight_b * wedge.bb, total += wedge.twice_area;
    });
    weights_[rings.first[v + 1] - 1] += last;

    Vertex& vertex = vertices_[v];
    vertex.normal = (1.0 / sqrt(dot(normal, normal))) * normal;
    vertex.to_centre = (1.0 / (3.0 * total)) * moment;
    vertex.area = max(0.25 * voronoi, total * (1.0 / 12));  // blunt triangles could take it to 0
    vertex.inverse_area = 1.0 / vertex.area;
    vertex.swept = dot(flux, vertex.normal) * (1.0 / 6);
    curvature_[v] = -dot(pull, vertex.normal) * vertex.inverse_area;
    return dot(points[v] - points[0], flux) * (1.0 / 18);
  }

  const SurfaceMesh& mesh_;
  std::vector<Vertex> vertices_;
  std::vector<T> curvature_;
  std::vector<T> weights_;  // of the stiffness matrix, on directed edges
};

}  // namespace membranefit::MEMBRANEFIT_ISA
