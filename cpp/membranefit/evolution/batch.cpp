#include "membranefit/evolution/batch.hpp"

#include <utility>

#include "membranefit/geometry/crossing.hpp"

namespace membranefit {

std::optional<Failure> inspect(const Membrane& membrane, double time) {
  constexpr double huge = 1e50;  // as in the check of a frame
  if (!(membrane.points.array().abs() < huge).all() || !membrane.fields.allFinite())
    return Failure{"the solution blows up", time, {}};
  if (auto place = find_crossing(membrane))
    return Failure{"the membrane runs through itself", time, std::move(*place)};
  return std::nullopt;
}

}  // namespace membranefit
