#pragma once

#include <optional>
#include <vector>

#include "membranefit/geometry/membrane.hpp"

namespace membranefit {

/// A point where two elements that share no vertex cut or touch each other, if there is one.
/// The points must be finite.
std::optional<std::vector<double>> find_crossing(const Membrane& membrane);

}  // namespace membranefit
