#include "membranefit/objectives/sharp.hpp"

#include <algorithm>
#include <cmath>

#include "membranefit/objectives/folding.hpp"

namespace membranefit {
namespace {

struct Pair {
  int vertex;  ///< simulated
  int point;   ///< observed
};

/// Adds the mean over the pairs of the norm of the difference in one table.
void add_mean(const std::vector<Membrane>& simulated, const Membrane& observed,
              Table Membrane::* table, const std::vector<Pair>& pairs, SumOfNorms& sum) {
  const Table& seen = observed.*table;
  const auto compared = std::ranges::count_if(
      pairs, [&](const Pair& pair) { return !seen.row(pair.point).array().isNaN().all(); });
  if (compared == 0) return;
  Norm norm(std::ssize(simulated));
  for (const Pair& pair : pairs) {
    for (int c = 0; c < seen.cols(); ++c) {
      if (const double value = seen(pair.point, c); !std::isnan(value))
        norm.add([&](int k) { return (simulated[k].*table)(pair.vertex, c) - value; });
    }
    sum.take(norm, 1.0 / static_cast<double>(compared));
  }
}

/// Pairs each row of `points` with its nearest point in the index.
template <int D>
std::vector<Pair> nearest(const Closest<D>& index, const Table& points, bool from_simulated) {
  std::vector<Pair> pairs(points.rows());
  for (int row = 0, found = -1; row < points.rows(); ++row) {
    found = index.find(point_of<D>(points, row), found).element;
    pairs[row] = from_simulated ? Pair{row, found} : Pair{found, row};
  }
  return pairs;
}

Membrane without_cells(const Membrane& membrane) { return {membrane.points, {}, membrane.fields}; }

}  // namespace

Sharp::Sharp(const Membrane& observed) : observed_(without_cells(observed)) {}

Table Sharp::unfolded(const std::vector<Membrane>& simulated) const {
  const Membrane& observed = observed_.membrane();
  check_sets(simulated, observed);
  const Membrane& leader = simulated[0];
  const Eigen::Index sets = std::ssize(simulated);
  if (!in_range(leader.points)) return Table::Constant(sets, 2 * sets, not_a_number);
  const auto both_kinds = in_dimension(leader.dimension(), [&](auto d) {
    return std::array{nearest(observed_.index<d()>(), leader.points, true),
                      nearest(Closest<d()>(without_cells(leader)), observed.points, false)};
  });
  std::array sums{SumOfNorms(sets), SumOfNorms(sets)};
  for (const std::vector<Pair>& pairs : both_kinds) {
    add_mean(simulated, observed, &Membrane::points, pairs, sums[0]);
    add_mean(simulated, observed, &Membrane::fields, pairs, sums[1]);
  }
  Table rows = SumOfNorms::unfolded(sums);
  mark_broken_sets(simulated, rows);
  return rows;
}

}  // namespace membranefit
