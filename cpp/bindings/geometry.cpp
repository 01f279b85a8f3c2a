#include <stdexcept>
#include <vector>

#include "bindings/bindings.hpp"
#include "membranefit/evolution/measured.hpp"
#include "membranefit/geometry/closest_points.hpp"
#include "membranefit/geometry/crossing.hpp"

namespace membranefit::bindings {
namespace {

/// A table of points x fields for each parameter set's table of points.
std::vector<Table> sample(const MeasuredFields& measured, double time,
                          const std::vector<Table>& sets) {
  if (sets.empty()) return {};
  const int size = static_cast<int>(sets[0].rows());
  const int width = static_cast<int>(sets.size());
  Table coordinates(measured.dimension(), size * width);
  for (int k = 0; k < width; ++k) {
    if (sets[k].rows() != size || sets[k].cols() != measured.dimension())
      throw std::invalid_argument("each set needs as many points, of the frames' dimension");
    coordinates(Eigen::all, Eigen::seqN(k, size, width)) = sets[k].transpose();
  }
  Table values(measured.count(), size * width);
  std::vector<const double*> axes(coordinates.rows());
  std::vector<double*> fields(values.rows());
  for (int a = 0; a < coordinates.rows(); ++a) axes[a] = coordinates.data() + a * size * width;
  for (int f = 0; f < values.rows(); ++f) fields[f] = values.data() + f * size * width;
  std::vector<int> hints;
  measured.sample(time, axes, fields, size, width, hints);
  std::vector<Table> result(width);
  for (int k = 0; k < width; ++k)
    result[k] = values(Eigen::all, Eigen::seqN(k, size, width)).transpose();
  return result;
}

}  // namespace

void bind_geometry(py::module_& module) {
  using namespace pybind11::literals;

  module.def("find_crossing", &find_crossing, "membrane"_a, WithoutGil());

  py::class_<ClosestPoints>(module, "ClosestPoints")
      .def(py::init<Membrane>(), "membrane"_a, WithoutGil())
      .def("find", &ClosestPoints::find, "points"_a, WithoutGil())
      .def("signed_distances", &ClosestPoints::signed_distances, "points"_a, WithoutGil())
      .def("fields_at", &ClosestPoints::fields_at, "points"_a, WithoutGil());

  py::class_<MeasuredFields>(module, "MeasuredFields")
      .def(py::init<std::vector<double>, std::vector<Membrane>>(), "times"_a, "frames"_a,
           WithoutGil())
      .def("sample", &sample, "time"_a, "sets"_a, WithoutGil());
}

}  // namespace membranefit::bindings
