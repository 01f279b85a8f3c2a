#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "membranefit/evolution/surface/motion.hpp"
#include "membranefit/evolution/surface/state.hpp"
#include "membranefit/evolution/surface/transport.hpp"

namespace membranefit::MEMBRANEFIT_ISA {

/// Reaction and diffusion on a moving surface, by linearly implicit BDF2 on
///
///   d/dt integral(a phi) + integral((diffusion grad a + a slide_velocity) . grad phi)
///       = integral(reaction phi),
///
/// with lumped masses. The slide term undoes the tangential motion of the mesh. The unknown is the
/// correction to the guess, and a sweep improves one species after the other.
template <class T>
class SurfaceSpecies {
 public:
  SurfaceSpecies(const SurfaceMesh& mesh, std::optional<FactorPattern>& pattern,
                 const Transport<T>& transport, const Snapshot<T>& now, const Snapshot<T>& before)
      : mesh_(mesh),
        transport_(transport),
        n_(mesh.size()),
        count_(static_cast<int>(now.species.size())),
        correction_(count_ * n_),
        coupling_(count_ * count_ * n_) {
    if (count_ == 0) return;
    const std::vector<T> mass = now.masses(mesh.rings()), old_mass = before.masses(mesh.rings());
    const std::vector<T> zero(n_);
    for (int s = 0; s < count_; ++s) {
      fields_.push_back({now.species[s], zero, zero, zero, zero, zero, {mesh, pattern}});
      Field& field = fields_.back();
      for (int v = 0; v < n_; ++v) {
        field.change[v] = field.value[v] - before.species[s][v];
        field.amount[v] = mass[v] * field.value[v];
        field.gain[v] = field.amount[v] - old_mass[v] * before.species[s][v];
      }
    }
  }

  [[nodiscard]] int count() const { return count_; }

  /// The concentrations; between `guess` and `correct`, the guess.
  [[nodiscard]] const std::vector<T>& now(int s) const { return fields_[s].value; }
  [[nodiscard]] T before(int s, int v) const { return now(s)[v] - fields_[s].change[v]; }

  void guess(const TimeStep& step, const Half& half) {
    for (Field& field : fields_)
      for (int v = half.begin; v < half.end; ++v) field.value[v] += field.change[v] *= step.ratio;
  }

  void set_diffusion(const TimeStep& step, const Coefficients<T>& law, const Half& half) {
    for (int s = 0; s < count_; ++s)
      std::transform(law.diffusion(s), law.diffusion(s) + (half.end - half.begin),
                     fields_[s].spread.begin() + half.begin,
                     [&](const T& diffusion) { return diffusion * (step.size / 2); });
  }

  /// The transport is that at the end of the step; the coefficients, those on the guess. False if
  /// the equations cannot be solved.
  bool correct(const TimeStep& step, const HalfLaws<T>& laws) {
    const bool warm = warm_start_.suits(step);
    const Assembly found = mesh_.sum([&](const Half& half) {
      Assembly part;
      for (int s = 0; s < count_; ++s)
        part.surveys.push_back(assemble(s, step, laws[half.index], half, warm));
      part.stiff = has_stiff_pair(step, half);
      return part;
    });
    for (int s = 0; s < count_; ++s) fields_[s].preconditioner.update(found.surveys[s]);
    const auto sweep = [&] { return this->sweep(); };
    const bool solved =
        found.stiff ? accelerate(correction_, sweep) : iterate(correction_, sweep, !warm);
    advance(balance());
    return solved;
  }

 private:
  using Survey = typename Preconditioner<T>::Survey;

  struct Field {
    std::vector<T> value, change;  // the concentration, and its change in the last step
    std::vector<T> amount, gain;   // mass times concentration, likewise
    std::vector<T> spread;         // dt diffusion / 2
    std::vector<T> rhs;
    Preconditioner<T> preconditioner;
  };

  struct Assembly {
    std::vector<Survey> surveys;
    bool stiff = false;
    Assembly operator+(Assembly other) const {
      for (std::size_t s = 0; s < surveys.size(); ++s)
        other.surveys[s] = other.surveys[s] + surveys[s];
      return {std::move(other.surveys), stiff || other.stiff};
    }
  };

  struct Sums {
    std::vector<T> values;
    Sums operator+(Sums other) const {
      for (std::size_t i = 0; i < values.size(); ++i) other.values[i] += values[i];
      return other;
    }
  };

  /// The entry of the matrix at each vertex, for the equation of r and the unknown s.
  [[nodiscard]] T* coupling(int r, int s) { return &coupling_[(r * count_ + s) * n_]; }

  /// What leaves a vertex in one step.
  [[nodiscard]] T outflow(const Field& field, const T* a, int v) const {
    const Rings& rings = mesh_.rings();
    T sum = 0.0;
    for (int k = rings.first[v]; k < rings.first[v + 1]; ++k) {
      const int other = rings.neighbour[k];
      sum += transport_.weights[k] * (field.spread[v] + field.spread[other]) * (a[v] - a[other]) -
             transport_.drift[k] * (a[v] + a[other]);
    }
    return sum;
  }

  Survey assemble(int r, const TimeStep& step, const Coefficients<T>& law, const Half& half,
                  bool warm) {
    const double dt = step.size, now = step.now(), before = step.before();
    const std::vector<T>& mass = transport_.mass;
    for (int s = 0; s < count_; ++s) {
      const T* slope = law.reaction_slope(r, s);
      T* entry = coupling(r, s);
      for (int v = half.begin; v < half.end; ++v)
        entry[v] = mass[v] * ((r == s ? now : 0) - dt * slope[v - half.begin]);
    }
    Field& field = fields_[r];
    const T *reaction = law.reaction(r), *own = coupling(r, r);
    const int* neighbour = mesh_.rings().neighbour.data();
    Survey survey;
    for (int v = half.begin; v < half.end; ++v) {
      field.rhs[v] = dt * mass[v] * reaction[v - half.begin] -
                     outflow(field, field.value.data(), v) -
                     now * (mass[v] * field.value[v] - field.amount[v]) + before * field.gain[v];
      if (!warm) correction_[r * n_ + v] = 0.0;
      const double diagonal = std::max(lane(own[v], 0), 0.2 * lane(mass[v], 0));
      survey = survey + field.preconditioner.set_row(v, diagonal, [&](int k) {
        return lane(transport_.weights[k], 0) *
               (lane(field.spread[v], 0) + lane(field.spread[neighbour[k]], 0));
      });
    }
    return survey;
  }

  /// Whether two species are used up within a step at one vertex. If they turn into each other,
  /// sweeps crawl, and their small changes look like convergence.
  bool has_stiff_pair(const TimeStep& step, const Half& half) {
    for (int v = half.begin; v < half.end && count_ > 1; ++v) {
      const double limit = 2 * step.now() * lane(transport_.mass[v], 0);
      int stiff = 0;
      for (int s = 0; s < count_; ++s) stiff += lane(coupling(s, s)[v], 0) > limit;
      if (stiff > 1) return true;
    }
    return false;
  }

  /// The residual of species r, but for transport.
  [[nodiscard]] T local_residual(int r, int v) {
    T sum = fields_[r].rhs[v];
    for (int s = 0; s < count_; ++s) sum -= coupling(r, s)[v] * correction_[s * n_ + v];
    return sum;
  }

  std::vector<Progress> sweep() {
    std::vector<Progress> progress;
    for (int s = 0; s < count_; ++s) {
      T* x = &correction_[s * n_];
      progress.push_back(fields_[s].preconditioner.solve(
          [&](int v) { return local_residual(s, v) - outflow(fields_[s], x, v); },
          [&](int v, const T& change) { return add_to(x[v], change); }));
    }
    return progress;
  }

  /// The shape in which `balance` adds to a species: nothing where there is none.
  [[nodiscard]] T share(int s, int v) const {
    return abs(fields_[s].value[v] + correction_[s * n_ + v]) + 1e-100;
  }

  /// How much of its share each species needs, for its residuals to add up to zero. Then amounts
  /// change by reaction alone, however early the sweeps stopped.
  std::vector<T> balance() {
    const int columns = count_ + 1;
    std::vector<T> system =
        mesh_
            .sum([&](const Half& half) {
              Sums sums;
              for (int r = 0; r < count_; ++r) {
                for (int s = 0; s < columns; ++s) {
                  T sum = 0.0;
                  for (int v = half.begin; v < half.end; ++v)
                    sum += s < count_ ? coupling(r, s)[v] * share(s, v) : local_residual(r, v);
                  sums.values.push_back(sum);
                }
              }
              return sums;
            })
            .values;
    const auto entry = [&](int r, int s) -> T& { return system[r * columns + s]; };
    for (int p = 0; p < count_; ++p)  // Gauss-Jordan
      for (int r = 0; r < count_; ++r)
        for (int s = count_; s >= p && r != p; --s)
          entry(r, s) -= entry(r, p) * (entry(p, s) / entry(p, p));
    std::vector<T> factors(count_);
    for (int s = 0; s < count_; ++s) factors[s] = entry(s, count_) / entry(s, s);
    return factors;
  }

  void advance(const std::vector<T>& factors) {
    mesh_.each_half([&](const Half& half) {
      for (int s = 0; s < count_; ++s) {
        Field& field = fields_[s];
        for (int v = half.begin; v < half.end; ++v) {
          const T correction = correction_[s * n_ + v] += factors[s] * share(s, v);
          field.change[v] += correction, field.value[v] += correction;
          const T held = transport_.mass[v] * field.value[v];
          field.gain[v] = held - field.amount[v], field.amount[v] = held;
        }
      }
    });
  }

  const SurfaceMesh& mesh_;
  const Transport<T>& transport_;
  int n_, count_;
  std::vector<Field> fields_;
  std::vector<T> correction_;  // one species after the other
  std::vector<T> coupling_;
  WarmStart warm_start_;
};

}  // namespace membranefit::MEMBRANEFIT_ISA
