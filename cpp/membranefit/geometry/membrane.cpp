#include "membranefit/geometry/membrane.hpp"

#include <stdexcept>

namespace membranefit {

void check_shapes(const Membrane& membrane) {
  const auto& [points, cells, fields] = membrane;
  if (points.rows() == 0 || (points.cols() != 2 && points.cols() != 3))
    throw std::invalid_argument("points must have at least one row, and 2 or 3 columns");
  if (fields.rows() != points.rows())
    throw std::invalid_argument("fields must have a row for each point");
  if (cells.rows() == 0) return;
  if (cells.cols() != points.cols())
    throw std::invalid_argument("cells must have as many columns as points");
  if (cells.minCoeff() < 0 || cells.maxCoeff() >= points.rows())
    throw std::invalid_argument("a cell refers to a point that does not exist");
}

}  // namespace membranefit
