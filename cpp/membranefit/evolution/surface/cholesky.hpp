#pragma once
// Sparse L D L^T of  diag(d) + K,  where (K x)_i is the sum over i's ring of w_ij (x_i - x_j).

#include <vector>

#include "membranefit/evolution/surface/mesh.hpp"

namespace membranefit {

/// Where L has entries below its unit diagonal.
struct FactorPattern {
  explicit FactorPattern(const SurfaceMesh& mesh);

  struct Entry {
    int column, index;
  };

  std::vector<int> first;  ///< of each column's entries, in rising order of rows
  std::vector<int> row;
  /// As `row`, but the first half reaches the separator in a copy that follows the last vertex.
  /// So the halves of a substitution never write to one place.
  std::vector<int> slot;
  std::vector<int> first_in_row;
  std::vector<Entry> in_row;  ///< in rising order of columns
};

struct Factor {
  std::vector<double> lower;
  std::vector<double> inverse_pivot;
};

/// The matrix must be positive definite. The weights are on the mesh's directed edges.
void factorise(const SurfaceMesh& mesh, const FactorPattern& pattern,
               const std::vector<double>& diagonal, const std::vector<double>& weights,
               Factor& factor);

}  // namespace membranefit
