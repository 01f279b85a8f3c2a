#include "membranefit/evolution/surface/upkeep.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace membranefit {
namespace {

// Edges from 0.4 to 1.8 of the usual length, angles from 21 to 121 degrees, tilts to 73 degrees.
constexpr Quality usual_limits{0, 0.4 * 0.4, 1.8 * 1.8, 2.6, -0.6, 0.3};

}  // namespace

Upkeep::Upkeep(const Membrane& start, const Quality& quality)
    : area_(quality.area),
      edge_(std::sqrt(4 * area_ / (std::numbers::sqrt3 * static_cast<double>(start.cells.rows())))),
      limits_(usual_limits) {}

double Upkeep::edge(const Quality& quality) const {
  const double growth = quality.area / area_;
  return edge_ * std::sqrt(std::min(growth, 1.0) * std::max(growth / 4, 1.0));
}

bool Upkeep::is_due(const Quality& quality) const {
  const double unit = edge(quality) * edge(quality);
  return quality.shortest < limits_.shortest * unit || quality.longest > limits_.longest * unit ||
         quality.sharpest > limits_.sharpest || quality.bluntest < limits_.bluntest ||
         quality.upright < limits_.upright;
}

bool Upkeep::has_collapsed(const Quality& quality) const { return quality.area < 1e-4 * area_; }

void Upkeep::settle(const Quality& quality) {
  const double unit = edge(quality) * edge(quality);
  limits_ = usual_limits + Quality{0,
                                   0.8 * quality.shortest / unit,
                                   1.1 * quality.longest / unit,
                                   1.1 * quality.sharpest,
                                   1.1 * quality.bluntest,
                                   quality.upright - 0.1};
}

}  // namespace membranefit
