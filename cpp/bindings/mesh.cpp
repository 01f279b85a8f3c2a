#include "bindings/bindings.hpp"
#include "membranefit/mesh/remesh.hpp"

namespace membranefit::bindings {

void bind_mesh(py::module_& module) {
  using namespace pybind11::literals;
  module.def("resample", &resample, "surface"_a, "vertices"_a, WithoutGil());
}

}  // namespace membranefit::bindings
