#pragma once

#include <tuple>
#include <variant>

#include "membranefit/geometry/closest.hpp"

namespace membranefit {

/// A membrane of either dimension with its index, asked about whole tables of points.
/// A point that is not `in_range` gets NaN, and the element -1.
class ClosestPoints {
 public:
  explicit ClosestPoints(Membrane membrane);

  /// The element, barycentric weights and distance of each point's closest point.
  [[nodiscard]] std::tuple<Eigen::VectorXi, Table, Eigen::VectorXd> find(const Table& points) const;

  /// Positive outside, by the winding number. Throws unless the membrane is closed.
  [[nodiscard]] Eigen::VectorXd signed_distances(const Table& points) const;

  /// The fields at each point's closest point.
  [[nodiscard]] Table fields_at(const Table& points) const;

  [[nodiscard]] const Membrane& membrane() const { return membrane_; }

  template <int D>
  [[nodiscard]] const Closest<D>& index() const {
    return std::get<Closest<D>>(index_);
  }

 private:
  template <class Use>
  void for_each_match(const Table& points, Use use) const;

  using Index = std::variant<Closest<2>, Closest<3>>;
  Membrane membrane_;
  Index index_;
};

}  // namespace membranefit
