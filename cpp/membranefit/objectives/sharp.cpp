#include "membranefit/objectives/sharp.hpp"

#include <cmath>

namespace membranefit {
namespace {

struct Pair {
  int vertex;  ///< simulated
  int point;   ///< observed
};

/// For each set, the mean over the pairs of the norm of the difference in one table.
Eigen::VectorXd mean_norms(const std::vector<Membrane>& simulated, const Membrane& observed,
                           Table Membrane::* table, const std::vector<Pair>& pairs) {
  const Table& seen = observed.*table;
  Eigen::VectorXd sums = Eigen::VectorXd::Zero(std::ssize(simulated));
  int compared = 0;
  for (const Pair& pair : pairs) {
    if (seen.row(pair.point).array().isNaN().all()) continue;
    ++compared;
    const auto product = [&](const Membrane& a, const Membrane& b) {
      double sum = 0;
      for (int c = 0; c < seen.cols(); ++c) {
        if (const double value = seen(pair.point, c); !std::isnan(value))
          sum += ((a.*table)(pair.vertex, c) - value) * ((b.*table)(pair.vertex, c) - value);
      }
      return sum;
    };
    const double leading = product(simulated[0], simulated[0]);
    for (int k = 0; k < sums.size(); ++k)
      sums[k] += followed_norm(leading, product(simulated[0], simulated[k]),
                               leading > 0 ? 0 : product(simulated[k], simulated[k]));
  }
  return sums / std::max(compared, 1);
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

Table Sharp::compare(const std::vector<Membrane>& simulated) const {
  const Membrane& observed = observed_.membrane();
  check_sets(simulated, observed);
  const Membrane& leader = simulated[0];
  if (!in_range(leader.points)) return Table::Constant(std::ssize(simulated), 2, not_a_number);
  const auto both_kinds = in_dimension(leader.dimension(), [&](auto d) {
    return std::array{nearest(observed_.index<d()>(), leader.points, true),
                      nearest(Closest<d()>(without_cells(leader)), observed.points, false)};
  });
  Table rows = Table::Zero(std::ssize(simulated), 2);
  for (const std::vector<Pair>& pairs : both_kinds) {
    rows.col(0) += mean_norms(simulated, observed, &Membrane::points, pairs);
    rows.col(1) += mean_norms(simulated, observed, &Membrane::fields, pairs);
  }
  mark_broken_sets(simulated, rows);
  return rows;
}

}  // namespace membranefit
