#include "membranefit/objectives/phase_field.hpp"

#include <algorithm>
#include <iterator>
#include <limits>
#include <stdexcept>
#include <utility>

#include "membranefit/geometry/winding.hpp"
#include "membranefit/objectives/folding.hpp"

namespace membranefit {
namespace {

/// Edges of the grid in one epsilon. A plane has fewer nodes to average over, and they cost less.
double edges_per_epsilon(int dimension) { return dimension == 2 ? 6 : 4.1; }

/// Walks along a row, and gives the values at any node in it.
class Cursor {
 public:
  static constexpr Place end = std::numeric_limits<Place>::max();

  /// `far` has the values outside the band: a row for the outside, and one for the inside.
  Cursor(const BandRow& row, const Table& far) : row_(row), far_(far) {}

  [[nodiscard]] Place next_in_band() const {
    return taken_ < std::ssize(row_.places) ? row_.places[taken_] : end;
  }

  [[nodiscard]] bool inside() const { return passed_ % 2 == 1; }

  /// The places must increase, and leave out none in the band.
  const double* move_to(Place place) {
    while (passed_ < std::ssize(row_.switches) && row_.switches[passed_] <= place) ++passed_;
    if (place == next_in_band()) return &row_.values[taken_++ * far_.cols()];
    return &far_(passed_ % 2, 0);
  }

 private:
  const BandRow& row_;
  const Table& far_;
  Eigen::Index taken_ = 0;
  Eigen::Index passed_ = 0;
};

/// The differences at the nodes, simulated minus observed.
class Differences {
 public:
  Differences(int sets, int fields, const std::vector<int>& given)
      : stride_(1 + fields),
        given_(given),
        far_(Table::Zero(2, sets * stride_)),
        observed_far_(Table::Zero(2, stride_)),
        sets_(sets),
        position_(sets),
        concentration_(sets) {
    for (int k = 0; k < sets; ++k) far_.col(k * stride_) << 1, -1;
    observed_far_.col(0) << 1, -1;
  }

  void add(const BandRow& simulated, const BandRow& observed) {
    switches_.clear();
    std::ranges::merge(simulated.switches, observed.switches, std::back_inserter(switches_));
    for (std::size_t i = 0; i + 1 < switches_.size(); i += 2)
      between_ += switches_[i + 1] - switches_[i];
    Cursor run(simulated, far_), seen(observed, observed_far_);
    for (;;) {
      const Place place = std::min(run.next_in_band(), seen.next_in_band());
      if (place == Cursor::end) return;
      const double* values = run.move_to(place);
      const double* target = seen.move_to(place);
      between_ -= run.inside() != seen.inside();
      position_.add([&](int k) { return values[k * stride_] - target[0]; });
      for (const int f : given_)
        concentration_.add([&](int k) { return values[k * stride_ + 1 + f] - target[1 + f]; });
    }
  }

  /// Once all rows have been added.
  Table unfolded(double node_volume) {
    position_.add([](int) { return 2.0; }, static_cast<double>(between_));
    const auto fold = [&](const Norm& norm) {
      Fold result(sets_);
      norm.add_values(std::sqrt(node_volume), result.values);
      norm.add_curvature(std::sqrt(node_volume), result.curvature);
      return result;
    };
    return unfold({fold(position_), fold(concentration_)});
  }

 private:
  int stride_;
  const std::vector<int>& given_;
  Table far_, observed_far_;
  int sets_;
  Norm position_, concentration_;
  Place between_ = 0;  // nodes in neither band that are inside only one membrane
  std::vector<Place> switches_;
};

}  // namespace

PhaseField::PhaseField(Membrane observed, double epsilon, double refinement)
    : observed_(std::move(observed)),
      epsilon_(epsilon),
      edge_(epsilon / (refinement * edges_per_epsilon(observed_.dimension()))) {
  if (!(epsilon > 0)) throw std::invalid_argument("it must be positive");
  if (!(refinement >= 1 && refinement <= 100))
    throw std::invalid_argument("the refinement must be from 1 to 100");
  check_shapes(observed_);
  if (!in_range(observed_.points))
    throw std::invalid_argument("a point has a coordinate that is NaN, infinite or huge");
  check_closed(observed_);
  for (int f = 0; f < observed_.fields.cols(); ++f) {
    if (observed_.fields.col(f).array().isNaN().all()) continue;
    if (!observed_.fields.col(f).allFinite())
      throw std::invalid_argument("a field must be complete or wholly missing");
    given_.push_back(f);
  }
  in_dimension(observed_.dimension(), [&](auto d) { prepare<d()>(); });
}

template <int D>
void PhaseField::prepare() {
  Band<D> band({&observed_, 1}, Lattice<D>(edge_), epsilon_);
  if (const char* cause = band.excess()) throw std::invalid_argument(cause);
  rows_ = band.rows();
  BandRow scratch;
  rows_.for_each([&](const Row& row) {
    band.fill(row, scratch);
    band_.push_back(scratch);  // a copy has no spare capacity
  });
}

Table PhaseField::unfolded(const std::vector<Membrane>& simulated) const {
  check_sets(simulated, observed_);
  check_shapes(simulated[0]);
  if (simulated[0].cells.rows() == 0)
    throw std::invalid_argument("a simulated membrane cannot be a point cloud");
  Table norms = Table::Constant(std::ssize(simulated), 2 * std::ssize(simulated), not_a_number);
  if (!in_range(simulated[0].points)) return norms;
  in_dimension(observed_.dimension(), [&](auto d) { measure<d()>(simulated, norms); });
  mark_broken_sets(simulated, norms);
  return norms;
}

template <int D>
void PhaseField::measure(const std::vector<Membrane>& simulated, Table& norms) const {
  const Lattice<D> lattice(edge_);
  Band<D> band(simulated, lattice, epsilon_);
  if (band.excess()) return;
  const int sets = static_cast<int>(simulated.size());
  Differences differences(sets, static_cast<int>(observed_.fields.cols()), given_);
  const Rows rows = band.rows();
  const BandRow outside;
  BandRow scratch;
  rows.for_each([&](const Row& row) {
    band.fill(row, scratch);
    differences.add(scratch, rows_.hold(row) ? band_[rows_.rank(row)] : outside);
  });
  rows_.for_each([&](const Row& row) {
    if (!rows.hold(row)) differences.add(outside, band_[rows_.rank(row)]);
  });
  norms = differences.unfolded(lattice.node_volume());
}

}  // namespace membranefit
