#pragma once
// The paper's objectives fold a frame into two norms. The Gauss-Newton model of a squared norm sees
// only how the vector changes along itself, and on that model a search zigzags for a hundred steps.
// What it misses is the norm times its second derivative, which the sets give at no further cost.
//
// So an "unfolded" table has a row for each set: the two norms, then sets - 1 columns for the first
// and as many for the second. In those the leader has 0, so they add nothing to the cost or to its
// gradient. Their differences, taken as more rows of the Jacobian, complete the model.

#include <array>

#include "membranefit/geometry/membrane.hpp"

namespace membranefit {

/// The Euclidean norm of a vector that each set has, of which it is given one component at a time.
class Norm {
 public:
  explicit Norm(Eigen::Index sets) : component_(sets), products_(Table::Zero(sets, sets)) {}

  /// value(k) is set k's component. It counts `times` times.
  template <class Value>
  void add(Value value, double times = 1) {
    const int sets = static_cast<int>(component_.size());
    component_[0] = value(0);
    for (int k = 1; k < sets; ++k) component_[k] = value(k) - component_[0];
    for (int k = 0; k < sets; ++k)
      for (int l = 0; l <= k; ++l) products_(k, l) += times * component_[k] * component_[l];
  }

 private:
  friend class SumOfNorms;
  Eigen::VectorXd component_;  // the leader's, then each follower's difference from it
  Table products_;             // of those, summed; the lower triangle
};

class SumOfNorms {
 public:
  explicit SumOfNorms(Eigen::Index sets)
      : values_(Eigen::VectorXd::Zero(sets)), curvature_(Table::Zero(sets - 1, sets - 1)) {}

  /// Adds the norm, and empties it. A follower's is linearised about the leader's, unless that is 0
  /// and so has no direction to follow.
  void take(Norm& norm, double weight);

  /// From the sums for position and for concentration.
  static Table unfolded(const std::array<SumOfNorms, 2>& sums);

 private:
  Eigen::VectorXd values_;
  Table curvature_;  // second derivatives along the followers' steps; the lower triangle
};

}  // namespace membranefit
