#include "membranefit/geometry/closest_points.hpp"

#include <stdexcept>
#include <utility>

#include "membranefit/geometry/anchor.hpp"
#include "membranefit/geometry/winding.hpp"

namespace membranefit {

ClosestPoints::ClosestPoints(Membrane membrane)
    : membrane_(std::move(membrane)), index_(in_dimension(membrane_.dimension(), [&](auto d) {
        return Index(Closest<d()>(membrane_));
      })) {}

template <class Use>
void ClosestPoints::for_each_match(const Table& points, Use use) const {
  if (points.cols() != membrane_.dimension())
    throw std::invalid_argument("the points must have the membrane's dimension");
  in_dimension(membrane_.dimension(), [&](auto d) {
    for (Eigen::Index row = 0; row < points.rows(); ++row)
      use(row, index<d()>().find(point_of<d()>(points, row)));
  });
}

std::tuple<Eigen::VectorXi, Table, Eigen::VectorXd> ClosestPoints::find(const Table& points) const {
  Eigen::VectorXi elements(points.rows());
  Table weights(points.rows(), points.cols());
  Eigen::VectorXd distances(points.rows());
  for_each_match(points, [&]<int D>(Eigen::Index row, const Match<D>& match) {
    elements[row] = match.element;
    for (int c = 0; c < D; ++c) weights(row, c) = match.weights[c];
    distances[row] = match.distance;
  });
  return {std::move(elements), std::move(weights), std::move(distances)};
}

Eigen::VectorXd ClosestPoints::signed_distances(const Table& points) const {
  check_closed(membrane_);
  Eigen::VectorXd distances(points.rows());
  for_each_match(points, [&]<int D>(Eigen::Index row, const Match<D>& match) {
    const Point<D> p = point_of<D>(points, row);
    const bool inside =
        match.distance > 0 && is_inside(passages(membrane_, index<D>().hierarchy(), p), p.x());
    distances[row] = inside ? -match.distance : match.distance;
  });
  return distances;
}

Table ClosestPoints::fields_at(const Table& points) const {
  Table values = Table::Constant(points.rows(), membrane_.fields.cols(), not_a_number);
  for_each_match(points, [&]<int D>(Eigen::Index row, const Match<D>& match) {
    if (match.element < 0) return;
    const auto anchor = Anchor<D>::holding(membrane_, match);
    const Point<D> weights = anchor.weights(membrane_.points, point_of<D>(points, row));
    for (int f = 0; f < values.cols(); ++f)
      values(row, f) = anchor.field(membrane_.fields, f, weights);
  });
  return values;
}

}  // namespace membranefit
