#include "membranefit/evolution/surface/cholesky.hpp"

#include <algorithm>
#include <numeric>

namespace membranefit {
namespace {

/// Calls visit(row, column) for each entry of L, row by row. A row has the columns on the paths of
/// the elimination tree from its earlier neighbours up to itself.
template <class Visit>
void each_entry(const Rings& rings, Visit visit) {
  std::vector<int> parent(rings.size(), -1), reached(rings.size(), -1);
  for (int i = 0; i < rings.size(); ++i) {
    for (int k = rings.first[i]; k < rings.first[i + 1]; ++k) {
      for (int j = rings.neighbour[k]; j < i && reached[j] != i; j = parent[j]) {
        if (parent[j] < 0) parent[j] = i;
        reached[j] = i;
        visit(i, j);
      }
    }
  }
}

/// Left-looking elimination. Until a column is finished, it holds its part of the Schur complement.
class Elimination {
 public:
  Elimination(const FactorPattern& pattern, std::vector<double>& pivot, std::vector<double>& lower)
      : pattern_(pattern), pivot_(pivot), lower_(lower), dense_(pivot.size()) {}

  void load(int j, const Rings& rings, const std::vector<double>& weights) {
    for (int k = rings.first[j]; k < rings.first[j + 1]; ++k) {
      dense_[j] += weights[k];
      if (rings.neighbour[k] > j) dense_[rings.neighbour[k]] = -weights[k];
    }
  }

  /// Takes from column j what the finished columns in [begin, end) contribute.
  void update(int j, int begin, int end) {
    const int* row = pattern_.row.data();
    const double* lower = lower_.data();
    double* dense = dense_.data();
    for (int e = pattern_.first_in_row[j]; e < pattern_.first_in_row[j + 1]; ++e) {
      const auto [column, index] = pattern_.in_row[e];
      if (column < begin || column >= end) continue;
      const double scale = lower[index] * pivot_[column];
      const int stop = pattern_.first[column + 1];
#pragma GCC unroll 4
      for (int k = index; k < stop; ++k) dense[row[k]] -= scale * lower[k];
    }
    pivot_[j] += dense[j], dense[j] = 0;
    for (int k = pattern_.first[j]; k < pattern_.first[j + 1]; ++k)
      lower_[k] += dense[row[k]], dense[row[k]] = 0;
  }

  void finish(int j) {
    const double inverse = 1 / pivot_[j];
    for (int k = pattern_.first[j]; k < pattern_.first[j + 1]; ++k) lower_[k] *= inverse;
  }

 private:
  const FactorPattern& pattern_;
  std::vector<double>&pivot_, &lower_;
  std::vector<double> dense_;
};

}  // namespace

FactorPattern::FactorPattern(const SurfaceMesh& mesh)
    : first(mesh.size() + 1), first_in_row(mesh.size() + 1) {
  each_entry(mesh.rings(), [&](int i, int j) { ++first[j + 1], ++first_in_row[i + 1]; });
  std::partial_sum(first.begin(), first.end(), first.begin());
  std::partial_sum(first_in_row.begin(), first_in_row.end(), first_in_row.begin());
  row.resize(first.back()), slot.resize(first.back()), in_row.resize(first.back());
  std::vector<int> next(first);
  each_entry(mesh.rings(), [&](int i, int j) { row[next[j]++] = i; });

  next = first_in_row;
  const int separator = mesh.separator(), second = mesh.half(1).begin;
  for (int j = 0; j < mesh.size(); ++j) {
    for (int k = first[j]; k < first[j + 1]; ++k) {
      in_row[next[row[k]]++] = {j, k};
      slot[k] = row[k] + (j < second && row[k] >= separator ? mesh.size() - separator : 0);
    }
  }
}

void factorise(const SurfaceMesh& mesh, const FactorPattern& pattern,
               const std::vector<double>& diagonal, const std::vector<double>& weights,
               Factor& factor) {
  const int separator = mesh.separator();
  std::vector<double>& pivot = factor.inverse_pivot;
  pivot = diagonal;
  factor.lower.assign(pattern.row.size(), 0);
  mesh.each_half([&](const Half& half) {
    Elimination work(pattern, pivot, factor.lower);
    for (int j = half.begin; j < std::min(half.end, separator); ++j)
      work.load(j, mesh.rings(), weights), work.update(j, 0, j), work.finish(j);
  });
  mesh.each_half([&](const Half& half) {
    Elimination work(pattern, pivot, factor.lower);
    for (int j = separator + half.index; j < mesh.size(); j += 2)
      work.load(j, mesh.rings(), weights), work.update(j, 0, separator);
  });
  Elimination work(pattern, pivot, factor.lower);
  for (int j = separator; j < mesh.size(); ++j) work.update(j, separator, j), work.finish(j);
  for (double& value : pivot) value = 1 / value;
}

}  // namespace membranefit
