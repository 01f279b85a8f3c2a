#include "membranefit/geometry/crossing.hpp"

#include <numeric>
#include <stdexcept>

#include "membranefit/geometry/hierarchy.hpp"

namespace membranefit {
namespace {

/// A label for each vertex, the same for vertices that edges of no length join: a repeated point
/// is no crossing.
template <int D>
std::vector<int> vertex_labels(const Membrane& membrane) {
  std::vector<int> labels(membrane.size());
  std::iota(labels.begin(), labels.end(), 0);
  const auto root = [&](int vertex) {
    while (labels[vertex] != vertex) vertex = labels[vertex] = labels[labels[vertex]];
    return vertex;
  };
  for (int element = 0; element < membrane.cells.rows(); ++element) {
    for (int c = 0; c < D; ++c) {
      const int a = membrane.cells(element, c);
      const int b = membrane.cells(element, (c + 1) % D);
      if (point_of<D>(membrane.points, a) == point_of<D>(membrane.points, b))
        labels[root(a)] = root(b);
    }
  }
  for (int vertex = 0; vertex < membrane.size(); ++vertex) labels[vertex] = root(vertex);
  return labels;
}

/// How far each corner of `element` is above the plane of `base`, in units of the normal's length.
/// A height within the tolerance is 0.
template <int D>
Point<D> heights_over(const Simplex<D>& base, const Simplex<D>& element, double tolerance) {
  const Point<D> normal = normal_of<D>(base);
  const double least = tolerance * normal.template lpNorm<1>();
  Point<D> heights;
  for (int c = 0; c < D; ++c) {
    const double height = normal.dot(element[c] - base[0]);
    heights[c] = std::abs(height) > least ? height : 0;
  }
  return heights;
}

/// A point where a corner or side of `element` meets `base`. Each candidate is confirmed by its
/// distance, so rounding raises no alarm among elements in one line or plane.
template <int D>
std::optional<Point<D>> piercing(const Simplex<D>& base, const Simplex<D>& element,
                                 const Point<D>& heights, double tolerance) {
  for (int a = 0; a < D; ++a) {
    const int b = (a + 1) % D;
    if (heights[a] != 0 && (heights[b] == 0 || (heights[a] > 0) == (heights[b] > 0))) continue;
    const double t = heights[a] == 0 ? 0 : heights[a] / (heights[a] - heights[b]);
    Point<D> point = element[a] + t * (element[b] - element[a]);
    if ((combine<D>(base, closest_weights<D>(base, point)) - point).norm() <= 4 * tolerance)
      return point;
  }
  return std::nullopt;
}

template <int D>
std::optional<Point<D>> meeting_point(const Simplex<D>& a, const Simplex<D>& b, double tolerance) {
  const auto one_sided = [](const Point<D>& h) { return h.minCoeff() > 0 || h.maxCoeff() < 0; };
  const Point<D> over_a = heights_over<D>(a, b, tolerance);
  if (one_sided(over_a)) return std::nullopt;
  const Point<D> over_b = heights_over<D>(b, a, tolerance);
  if (one_sided(over_b)) return std::nullopt;
  const auto point = piercing<D>(a, b, over_a, tolerance);
  return point ? point : piercing<D>(b, a, over_b, tolerance);
}

template <int D>
std::optional<std::vector<double>> crossing(const Membrane& membrane) {
  struct Element {
    Box<D> box;
    std::array<int, D> labels;
  };
  const Hierarchy<D> hierarchy(membrane);
  const std::vector<int> labels = vertex_labels<D>(membrane);
  const auto corners = [&](int slot) { return simplex_of<D>(membrane, hierarchy.element(slot)); };
  std::vector<Element> elements(hierarchy.size());
  for (int slot = 0; slot < hierarchy.size(); ++slot) {
    elements[slot].box = Box<D>::around(corners(slot));
    for (int c = 0; c < D; ++c)
      elements[slot].labels[c] = labels[membrane.cells(hierarchy.element(slot), c)];
  }
  const double tolerance = 1e-14 * hierarchy.bounds().magnitude();
  std::optional<Point<D>> place;
  hierarchy.any_pair([&](int i, int j) {
    // One branch for both conditions: each alone is hard to predict.
    bool passed_over = !elements[i].box.meets(elements[j].box);
    for (const int a : elements[i].labels)
      for (const int b : elements[j].labels) passed_over |= a == b;
    if (passed_over) return false;
    place = meeting_point<D>(corners(i), corners(j), tolerance);
    return place.has_value();
  });
  if (!place) return std::nullopt;
  return std::vector<double>(place->begin(), place->end());
}

}  // namespace

std::optional<std::vector<double>> find_crossing(const Membrane& membrane) {
  if (!membrane.points.allFinite()) throw std::invalid_argument("the points must be finite");
  if (membrane.cells.rows() == 0) return std::nullopt;
  return in_dimension(membrane.dimension(), [&](auto d) { return crossing<d()>(membrane); });
}

}  // namespace membranefit
