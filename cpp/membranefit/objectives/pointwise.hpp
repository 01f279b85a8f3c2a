#pragma once

#include <vector>

#include "membranefit/objectives/sets.hpp"

namespace membranefit {

/// A row for each set, with 1 + fields values for each observed point: its signed distance to the
/// simulated membrane, positive outside, then each field's observed minus its simulated value at
/// the closest point, or 0 where the observation is missing.
/// The simulated membranes are closed and do not cross themselves.
Table pointwise(const std::vector<Membrane>& simulated, const Membrane& observed);

}  // namespace membranefit
