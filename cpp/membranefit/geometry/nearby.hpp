#pragma once

#include <cmath>
#include <vector>

#include "membranefit/geometry/hierarchy.hpp"

namespace membranefit {

/// An index of edges or triangles, for points that are many elements away from the membrane. From
/// there the boxes of many elements are as close as the closest one, so each also has a flat disc.
template <int D>
class Nearby {
 public:
  /// The membrane has cells, and its points are `in_range`.
  explicit Nearby(const Membrane& membrane) : hierarchy_(membrane), slots_(hierarchy_.size()) {
    elements_.reserve(slots_.size());
    for (int slot = 0; slot < hierarchy_.size(); ++slot) {
      slots_[hierarchy_.element(slot)] = slot;
      elements_.emplace_back(simplex_of<D>(membrane, hierarchy_.element(slot)));
    }
  }

  /// Calls visit(element, weights, squared distance) for each element whose squared distance is at
  /// most `reach`, which the visitor may lower. The hint, an element, comes first.
  template <class Visit>
  void within(const Point<D>& p, const double& reach, int hint, Visit visit) const {
    const auto test = [&](int slot) {
      const Element& element = elements_[slot];
      if (D == 3 && element.is_beyond(p, reach)) return;
      const Point<D> weights = closest_weights<D>(element.corners, p);
      const double squared = (combine<D>(element.corners, weights) - p).squaredNorm();
      if (squared <= reach) visit(hierarchy_.element(slot), weights, squared);
    };
    const int first_slot = slots_[hint];
    test(first_slot);
    hierarchy_.near(p, reach, [&](int slot) {
      if (slot != first_slot) test(slot);
    });
  }

  [[nodiscard]] const Hierarchy<D>& hierarchy() const { return hierarchy_; }

 private:
  struct Element {
    explicit Element(const Simplex<D>& simplex)
        : centre(combine<D>(simplex, Point<D>::Constant(1.0 / D))),
          normal(normal_of<D>(simplex).normalized()),
          corners(simplex) {
      for (const Point<D>& corner : corners) radius = std::max(radius, (corner - centre).norm());
      // The normal of a sliver is mostly rounding. Without one, the disc is a ball.
      if (!(normal_of<D>(simplex).norm() > 1e-6 * std::pow(radius, D - 1))) normal.setZero();
    }

    /// The margin covers rounding, so that the disc never decides a close case.
    [[nodiscard]] bool is_beyond(const Point<D>& p, double reach) const {
      const Point<D> gap = p - centre;
      const double height = normal.dot(gap);
      const double aside = std::max((gap - height * normal).norm() - 1.001 * radius, 0.0);
      return height * height + aside * aside > 1.0001 * reach + 1e-9 * radius * radius;
    }

    Point<D> centre, normal;
    double radius = 0;
    Simplex<D> corners;
  };

  Hierarchy<D> hierarchy_;
  std::vector<int> slots_;         ///< of each element
  std::vector<Element> elements_;  ///< by slot
};

}  // namespace membranefit
