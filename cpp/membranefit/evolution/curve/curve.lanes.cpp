#include <cmath>
#include <optional>
#include <vector>

#include "membranefit/evolution/curve/motion.hpp"
#include "membranefit/evolution/curve/species.hpp"
#include "membranefit/evolution/march.hpp"

namespace membranefit::MEMBRANEFIT_ISA {
namespace {

template <class T>
Ring<T> start_column(const Batch& batch, const Table Membrane::* table, int column) {
  const int n = batch.run.starts.front().size();
  Ring<T> ring(n);
  for (int i = 0; i < n; ++i)
    ring[i] = gather<T>([&](int k) { return (batch.run.starts[batch.sets[k]].*table)(i, column); });
  return ring;
}

template <class T>
Polygon<T> start_curve(const Batch& batch) {
  Polygon<T> curve(batch.run.starts.front().size());
  curve.x = start_column<T>(batch, &Membrane::points, 0);
  curve.y = start_column<T>(batch, &Membrane::points, 1);
  curve.measure();
  return curve;
}

template <class T>
std::vector<Ring<T>> start_species(const Batch& batch) {
  std::vector<Ring<T>> species;
  species.reserve(batch.law.species);
  for (int s = 0; s < batch.law.species; ++s)
    species.push_back(start_column<T>(batch, &Membrane::fields, s));
  return species;
}

template <class T, int S>
class CurveStepper {
 public:
  explicit CurveStepper(const Batch& batch)
      : cells_(batch.run.starts.front().cells),
        law_(batch.law, batch.run, batch.parameters, batch.sets),
        motion_(start_curve<T>(batch), batch.run.volume),
        species_(motion_.now(), start_species<T>(batch)) {}

  std::optional<Failure> advance(const TimeStep& step) {
    const Polygon<T>& guess = motion_.guess(step);
    species_.guess(step);
    state_ = {guess.x.data(), guess.y.data()};
    for (int s = 0; s < species_.count(); ++s) state_.push_back(species_.now(s).data());
    law_.evaluate(step.time, state_, guess.size);
    motion_.correct(step, law_);
    if (species_.count() > 0) species_.correct(step, law_, motion_.now(), motion_.slide());
    return failure(step);
  }

  [[nodiscard]] Membrane membrane(int k) const {
    const Polygon<T>& curve = motion_.now();
    Membrane membrane{Table(curve.size, 2), cells_, Table(curve.size, species_.count())};
    for (int i = 0; i < curve.size; ++i) {
      membrane.points(i, 0) = lane(curve.x[i], k), membrane.points(i, 1) = lane(curve.y[i], k);
      for (int s = 0; s < species_.count(); ++s)
        membrane.fields(i, s) = lane(species_.now(s)[i], k);
    }
    return membrane;
  }

 private:
  [[nodiscard]] std::optional<Failure> failure(const TimeStep& step) const {
    const Polygon<T>& curve = motion_.now();
    // A solve spreads a NaN to every vertex, so the first shows it.
    const bool finite = std::isfinite(lane(curve.x[0], 0)) &&
                        (species_.count() == 0 || std::isfinite(lane(species_.now(0)[0], 0)));
    const int reversed = motion_.reversed_edge();
    if (!finite || reversed >= 0 || step.ratio == 0 || step.reaches_frame) {
      if (const char* fault = law_.fault()) return Failure{fault, step.time, {}};
    }
    if (!finite) return Failure{"the solution blows up", step.time, {}};
    if (const char* fault = law_.runaway(step)) return Failure{fault, step.time, {}};
    if (reversed < 0) return std::nullopt;
    return Failure{"the membrane collapses or folds over",
                   step.time,
                   {lane(curve.x[reversed], 0), lane(curve.y[reversed], 0)}};
  }

  const Cells& cells_;
  Coefficients<T> law_;
  CurveMotion<T> motion_;
  CurveSpecies<T, S> species_;
  std::vector<const T*> state_;
};

template <class T, int S>
Outcome run(const Batch& batch) {
  CurveStepper<T, S> stepper(batch);
  return march(stepper, batch, 50);
}

template <class T>
Outcome run(const Batch& batch) {
  if (batch.law.species == 1) return run<T, 1>(batch);
  if (batch.law.species == 2) return run<T, 2>(batch);
  return run<T, any_size>(batch);
}

}  // namespace

Outcome evolve_curve(const Batch& batch) {
#ifndef __AVX512F__  // which serves eight lanes only
  if (batch.sets.size() == 1) return run<double>(batch);
#endif
  return run<Lanes<widest>>(batch);
}

}  // namespace membranefit::MEMBRANEFIT_ISA
