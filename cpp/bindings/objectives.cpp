#include <pybind11/numpy.h>

#include <utility>
#include <vector>

#include "bindings/bindings.hpp"
#include "membranefit/objectives/phase_field.hpp"
#include "membranefit/objectives/pointwise.hpp"
#include "membranefit/objectives/sharp.hpp"

namespace membranefit::bindings {
namespace {

py::array_t<double> pointwise_array(const std::vector<Membrane>& simulated,
                                    const Membrane& observed) {
  Table rows;
  {
    const py::gil_scoped_release released;
    rows = pointwise(simulated, observed);
  }
  const std::vector<Eigen::Index> shape{rows.rows(), observed.size(), 1 + observed.fields.cols()};
  return py::array(py::cast(std::move(rows))).reshape(shape);
}

}  // namespace

void bind_objectives(py::module_& module) {
  using namespace pybind11::literals;

  module.def("pointwise", &pointwise_array, "simulated"_a, "observed"_a);

  py::class_<Sharp>(module, "Sharp")
      .def(py::init<const Membrane&>(), "observed"_a, WithoutGil())
      .def("compare", &Sharp::compare, "simulated"_a, WithoutGil())
      .def("unfolded", &Sharp::unfolded, "simulated"_a, WithoutGil());

  py::class_<PhaseField>(module, "PhaseField")
      .def(py::init<Membrane, double, double>(), "observed"_a, "epsilon"_a, "refinement"_a = 1.0,
           WithoutGil())
      .def("compare", &PhaseField::compare, "simulated"_a, WithoutGil())
      .def("unfolded", &PhaseField::unfolded, "simulated"_a, WithoutGil());
}

}  // namespace membranefit::bindings
