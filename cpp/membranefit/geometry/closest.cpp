#include "membranefit/geometry/closest.hpp"

#include <cmath>
#include <stdexcept>

namespace membranefit {
namespace {

template <int D>
Hierarchy<D> checked_hierarchy(const Membrane& membrane) {
  check_shapes(membrane);
  if (membrane.dimension() != D)
    throw std::invalid_argument("the membranes must have the same dimension");
  if (!in_range(membrane.points))
    throw std::invalid_argument("a point has a coordinate that is NaN, infinite or huge");
  return Hierarchy<D>(membrane);
}

/// The closest element so far.
struct Best {
  double squared = infinity;
  int element = -1;

  bool improve(double other_squared, int other) {
    if (!(other_squared < squared || (other_squared == squared && other < element))) return false;
    *this = {other_squared, other};
    return true;
  }
};

}  // namespace

template <int D>
Closest<D>::Closest(const Membrane& membrane)
    : hierarchy_(checked_hierarchy<D>(membrane)), slots_(hierarchy_.size()) {
  const bool cloud = membrane.cells.rows() == 0;
  points_.resize(cloud ? slots_.size() : 0);
  simplices_.resize(cloud ? 0 : slots_.size());
  for (int slot = 0; slot < hierarchy_.size(); ++slot) {
    const int element = hierarchy_.element(slot);
    slots_[element] = slot;
    if (cloud) {
      points_[slot] = point_of<D>(membrane.points, element);
    } else {
      simplices_[slot] = simplex_of<D>(membrane, element);
    }
  }
}

template <int D>
Match<D> Closest<D>::find(const Point<D>& p, int hint) const {
  if (!in_range(p)) return {};
  const int slot = hint >= 0 && hint < hierarchy_.size() ? slots_[hint] : -1;
  return simplices_.empty() ? among_points(p, slot) : among_elements(p, slot);
}

template <int D>
Match<D> Closest<D>::among_points(const Point<D>& p, int first_slot) const {
  Best best;
  const auto visit = [&](int slot) {
    const double squared = (points_[slot] - p).squaredNorm();
    if (squared <= best.squared) best.improve(squared, hierarchy_.element(slot));
  };
  if (first_slot >= 0) visit(first_slot);
  hierarchy_.near(p, best.squared, visit);
  return {best.element, Point<D>::UnitX(), points_[slots_[best.element]], std::sqrt(best.squared)};
}

template <int D>
Match<D> Closest<D>::among_elements(const Point<D>& p, int first_slot) const {
  Best best;
  Match<D> match;
  const auto visit = [&](int slot) {
    const Simplex<D>& corners = simplices_[slot];
    const double to_box = Box<D>::around(corners).squared_distance(p);
    if (to_box > best.squared) return;
    const Point<D> weights = closest_weights<D>(corners, p);
    const Point<D> point = combine<D>(corners, weights);
    // Rounding must not bring an element closer than its box, or the order of visits would matter.
    if (best.improve(std::max((point - p).squaredNorm(), to_box), hierarchy_.element(slot)))
      match = {best.element, weights, point};
  };
  if (first_slot >= 0) visit(first_slot);
  hierarchy_.near(p, best.squared, [&](int slot) {
    if (slot != first_slot) visit(slot);
  });
  match.distance = std::sqrt(best.squared);
  return match;
}

template class Closest<2>;
template class Closest<3>;

}  // namespace membranefit
