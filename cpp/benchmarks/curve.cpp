#include <benchmark/benchmark.h>

#include <cmath>
#include <numbers>

#include "membranefit/evolution/curve/cyclic_system.hpp"
#include "membranefit/evolution/evolve.hpp"

namespace membranefit {
namespace {

/// Tension and bending 0.01, and two species that turn into each other, diffuse and push.
Law two_species() {
  const std::vector<Node> nodes{{Op::constant, 0, 0, 0.01},
                                {Op::constant, 0, 0, 1},
                                {Op::parameter, 0},
                                {Op::input, 2},
                                {Op::input, 3},
                                {Op::subtract, 4, 3},
                                {Op::negate, 5},
                                {Op::multiply, 2, 3},
                                {Op::negate, 1}};
  return {Program(nodes, {0, 0, 1, 7, 1, 1, 5, 6, 8, 1, 1, 8}, 1, 4), 2, 0};
}

Membrane circle(int n) {
  Membrane curve{Table(n, 2), Cells(n, 2), Table(n, 2)};
  for (int i = 0; i < n; ++i) {
    const double angle = 2 * std::numbers::pi * i / n;
    curve.points.row(i) << std::cos(angle), std::sin(angle);
    curve.cells.row(i) << i, (i + 1) % n;
    curve.fields.row(i) << 1 + std::cos(angle), 1;
  }
  return curve;
}

/// Arguments: vertices, parameter sets. An item is one step of one vertex, for all sets.
void curve_step(benchmark::State& state) {
  constexpr int steps = 200;
  const int n = static_cast<int>(state.range(0));
  const Law law = two_species();
  const Table sets = Table::Constant(state.range(1), 1, 0.05);
  const Run run{std::vector(sets.rows(), circle(n)), {0, 1}, 1.0 / steps, std::numbers::pi};
  for ([[maybe_unused]] auto _ : state) {
    if (evolve(law, run, sets, {available_instruction_sets().back()}).failure)
      state.SkipWithError("the run failed");
  }
  state.SetItemsProcessed(state.iterations() * steps * n);
}
BENCHMARK(curve_step)->ArgsProduct({{128, 1024}, {1, 4, 8}})->Unit(benchmark::kMillisecond);

/// Filling the system is timed too, since a solve overwrites it. An item is a row.
template <int B>
void cyclic_solve(benchmark::State& state) {
  const FlushSubnormals flush;
  const int n = static_cast<int>(state.range(0));
  portable::CyclicSystem<double, B> system(n, B);
  for ([[maybe_unused]] auto _ : state) {
    for (int i = 0; i < n; ++i) {
      for (int r = 0; r < B; ++r) {
        system.lower(i, r) = system.upper(i, r) = -1, system.rhs(i, r) = i;
        for (int c = 0; c < B; ++c) system.diagonal(i, r, c) = r == c ? 3 : 0.1;
      }
    }
    system.solve();
    benchmark::DoNotOptimize(system.rhs(0, 0));
  }
  state.SetItemsProcessed(state.iterations() * n);
}
BENCHMARK(cyclic_solve<1>)->Arg(128)->Arg(1024);
BENCHMARK(cyclic_solve<2>)->Arg(128)->Arg(1024);

}  // namespace
}  // namespace membranefit
