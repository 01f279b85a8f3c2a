#include <atomic>
#include <tuple>
#include <utility>

#include "bindings/bindings.hpp"
#include "membranefit/evolution/evolve.hpp"
#include "membranefit/evolution/time_steps.hpp"

namespace membranefit::bindings {
namespace {

using namespace pybind11::literals;

struct Cancellation {
  std::atomic<bool> cancelled = false;
};

void bind_programs(py::module_& module) {
  py::enum_<Op>(module, "Op")
      .value("constant", Op::constant)
      .value("parameter", Op::parameter)
      .value("time", Op::time)
      .value("input", Op::input)
      .value("negate", Op::negate)
      .value("exp", Op::exp)
      .value("log", Op::log)
      .value("sqrt", Op::sqrt)
      .value("sin", Op::sin)
      .value("cos", Op::cos)
      .value("tanh", Op::tanh)
      .value("abs", Op::abs)
      .value("step", Op::step)
      .value("finite", Op::finite)
      .value("add", Op::add)
      .value("subtract", Op::subtract)
      .value("multiply", Op::multiply)
      .value("divide", Op::divide)
      .value("power", Op::power)
      .value("min", Op::min)
      .value("max", Op::max);

  py::class_<Program>(module, "Program")
      .def(py::init([](const std::vector<std::tuple<Op, int, int, double>>& rows,
                       std::vector<int> outputs, int parameters, int inputs) {
             std::vector<Node> nodes;
             nodes.reserve(rows.size());
             for (const auto& [op, a, b, value] : rows) nodes.push_back({op, a, b, value});
             return Program(std::move(nodes), std::move(outputs), parameters, inputs);
           }),
           "nodes"_a, "outputs"_a, "parameters"_a, "inputs"_a)
      .def("evaluate", &evaluate, "parameters"_a, "time"_a, "inputs"_a);
}

}  // namespace

void bind_evolution(py::module_& module) {
  bind_programs(module);

  py::enum_<InstructionSet>(module, "InstructionSet")
      .value("portable", InstructionSet::portable)
      .value("avx2", InstructionSet::avx2)
      .value("avx512", InstructionSet::avx512);
  module.def("available_instruction_sets", &available_instruction_sets);
  module.attr("MOST_STEPS") = most_steps;

  py::class_<Cancellation>(module, "Cancellation")
      .def(py::init())
      .def("cancel", [](Cancellation& self) { self.cancelled = true; })
      .def_property_readonly("cancelled",
                             [](const Cancellation& self) { return self.cancelled.load(); });

  py::class_<Failure>(module, "Failure")
      .def_readonly("cause", &Failure::cause)
      .def_readonly("time", &Failure::time)
      .def_readonly("place", &Failure::place);

  module.def(
      "evolve",
      [](const Program& program, const Table& sets, std::vector<Membrane> starts,
         std::vector<double> times, double dt, double volume,
         std::optional<const MeasuredFields*> measured, InstructionSet widest, int threads,
         const Cancellation& cancellation) {
        const MeasuredFields* fields = measured.value_or(nullptr);
        const int species = starts.empty() ? 0 : static_cast<int>(starts[0].fields.cols());
        auto [frames, failure] = evolve({program, species, fields ? fields->count() : 0},
                                        {std::move(starts), std::move(times), dt, volume, fields},
                                        sets, {widest, threads, &cancellation.cancelled});
        return std::pair(std::move(frames), std::move(failure));
      },
      "program"_a, "sets"_a, "starts"_a, "times"_a, "dt"_a, "volume"_a, "measured"_a, "widest"_a,
      "threads"_a, "cancellation"_a, WithoutGil());
}

}  // namespace membranefit::bindings
