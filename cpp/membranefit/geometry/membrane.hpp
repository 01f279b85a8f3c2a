#pragma once
// Conventions of the whole library: normals point outwards, so a curve runs anticlockwise and a
// triangle is anticlockwise seen from outside. H is the sum of the principal curvatures, positive
// on a sphere. "Volume" is the enclosed area for a curve. Bad arguments throw
// std::invalid_argument.

#include <Eigen/Core>

namespace membranefit {

using Table = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Cells = Eigen::Matrix<int, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// A curve (d = 2) or a surface (d = 3), or a point cloud if it has no cells.
struct Membrane {
  Table points;  ///< vertices x d
  Cells cells;   ///< elements x d: the vertices of each edge or triangle
  Table fields;  ///< vertices x fields, linear on each element; NaN is a missing value

  [[nodiscard]] int dimension() const { return static_cast<int>(points.cols()); }
  [[nodiscard]] int size() const { return static_cast<int>(points.rows()); }
};

/// Throws unless the shapes agree, there is a point, and every index is in range.
void check_shapes(const Membrane& membrane);

}  // namespace membranefit
