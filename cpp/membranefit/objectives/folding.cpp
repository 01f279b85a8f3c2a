#include "membranefit/objectives/folding.hpp"

#include <cmath>

namespace membranefit {
namespace {

/// L with L L^T = m, from the lower triangle of a matrix that may be singular.
Table cholesky(Table m) {
  const Eigen::VectorXd diagonal = m.diagonal();
  Table factor = Table::Zero(m.rows(), m.rows());
  for (int c = 0; c < m.rows(); ++c) {
    if (!(m(c, c) > 1e-12 * std::abs(diagonal[c]))) continue;
    for (int k = c; k < m.rows(); ++k) factor(k, c) = m(k, c) / std::sqrt(m(c, c));
    for (int k = c; k < m.rows(); ++k)
      for (int l = c; l <= k; ++l) m(k, l) -= factor(k, c) * factor(l, c);
  }
  return factor;
}

}  // namespace

void SumOfNorms::take(Norm& norm, double weight) {
  Table& products = norm.products_;
  const double leading = std::sqrt(products(0, 0));
  values_.array() += weight * leading;
  for (int k = 1; k < values_.size(); ++k) {
    if (leading == 0) {
      values_[k] += weight * std::sqrt(products(k, k));
      continue;
    }
    const double share = weight / leading, along = products(k, 0) / products(0, 0);
    values_[k] += share * products(k, 0);
    for (int l = 1; l <= k; ++l)
      curvature_(k - 1, l - 1) += share * (products(k, l) - along * products(l, 0));
  }
  products.setZero();
}

Table SumOfNorms::unfolded(const std::array<SumOfNorms, 2>& sums) {
  const Eigen::Index followers = sums[0].curvature_.rows();
  Table table = Table::Zero(1 + followers, 2 + 2 * followers);
  for (int kind = 0; kind < 2; ++kind) {
    const SumOfNorms& sum = sums[kind];
    table.col(kind) = sum.values_;
    table.block(1, 2 + kind * followers, followers, followers) =
        cholesky(sum.values_[0] * sum.curvature_);
  }
  return table;
}

}  // namespace membranefit
