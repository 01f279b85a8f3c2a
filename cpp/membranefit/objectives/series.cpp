#include "membranefit/objectives/series.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <stdexcept>

#include "membranefit/geometry/anchor.hpp"
#include "membranefit/objectives/pointwise.hpp"
#include "membranefit/simd/threads.hpp"

namespace membranefit {
namespace {

/// With fewer points than this for each, starting threads costs more than they gain.
constexpr Eigen::Index points_per_thread = 1500;

void check(const Clouds& observed, std::size_t simulated) {
  const Eigen::VectorXi& first = observed.first;
  if (simulated == 0 || observed.frames() != static_cast<int>(simulated))
    throw std::invalid_argument("each observed frame needs a simulated one");
  if (first[0] != 0 || first[observed.frames()] != observed.points.rows() ||
      observed.fields.rows() != observed.points.rows() ||
      std::ranges::adjacent_find(first, std::greater_equal{}) != first.end())
    throw std::invalid_argument("each observed frame needs points, and each point its fields");
}

void for_each_frame(const Clouds& observed, int threads, const std::function<void(int)>& work) {
  const auto useful = std::min<Eigen::Index>(threads, observed.points.rows() / points_per_thread);
  distribute(observed.frames(), static_cast<int>(useful), work);
}

template <int D>
void find_feet(const Membrane& membrane, const Table& points, int begin, int end, Feet& feet) {
  const Closest<D> index(membrane);
  Match<D> match;
  for (int row = begin; row < end; ++row) {
    const Point<D> p = point_of<D>(points, row);
    match = index.find(p, match.element);
    if (match.element < 0) throw std::invalid_argument("a point is NaN, infinite or huge");
    feet.distances[row] = match.distance;
    if (membrane.cells.rows() > 0)
      feet.normals.row(row) = normal_of<D>(simplex_of<D>(membrane, match.element)).normalized();
    if (feet.fields.cols() == 0) continue;
    const auto anchor = Anchor<D>::holding(membrane, match);
    const Point<D> weights = anchor.weights(membrane.points, p);
    for (int f = 0; f < feet.fields.cols(); ++f)
      feet.fields(row, f) = anchor.field(membrane.fields, f, weights);
  }
}

template <int D>
void compare_over(const std::vector<Membrane>& sets, const Clouds& observed, int row, int element,
                  Table& rows) {
  if (element < 0 || element >= sets[0].cells.rows())
    throw std::invalid_argument("a point lies over an element that does not exist");
  Anchor<D> anchor{{}, D};
  for (int c = 0; c < D; ++c) anchor.vertices[c] = sets[0].cells(element, c);
  const Point<D> p = point_of<D>(observed.points, row);
  const Point<D> normal = normal_of<D>(anchor.corners(sets[0].points)).normalized();
  for (int k = 0; k < rows.rows(); ++k) {
    const Point<D> weights = anchor.weights(sets[k].points, p);
    double* values = &rows(k, row * (1 + observed.fields.cols()));
    values[0] = normal.dot(p - anchor.point(sets[k].points, weights));
    for (int f = 0; f < observed.fields.cols(); ++f)
      values[1 + f] = observed.fields(row, f) - anchor.field(sets[k].fields, f, weights);
  }
}

struct Group {
  std::vector<int> kinds;  ///< 0 for the position, then 1 + each field that its points have
  std::vector<int> points;
  Matching matching;
};

/// The points that have each choice of fields.
std::map<std::vector<int>, std::vector<int>> by_fields(const Membrane& observed) {
  std::map<std::vector<int>, std::vector<int>> groups;
  std::vector<int> given;
  for (int i = 0; i < observed.size(); ++i) {
    given.clear();
    for (int f = 0; f < observed.fields.cols(); ++f)
      if (!std::isnan(observed.fields(i, f))) given.push_back(f);
    groups[given].push_back(i);
  }
  return groups;
}

std::vector<Group> match_groups(const Membrane& simulated, const Membrane& observed,
                                const Eigen::VectorXd& noise, double outlier) {
  if (simulated.fields.cols() != observed.fields.cols())
    throw std::invalid_argument("simulated and observed membranes must have the same fields");
  std::vector<Group> groups;
  for (const auto& [fields, points] : by_fields(observed)) {
    std::vector<int> kinds{0};
    for (const int f : fields) kinds.push_back(1 + f);
    const Membrane model{simulated.points, simulated.cells, simulated.fields(Eigen::all, fields)};
    const Membrane data{observed.points(points, Eigen::all), observed.cells,
                        observed.fields(points, fields)};
    groups.push_back({kinds, points, match(model, data, noise(kinds), outlier)});
  }
  return groups;
}

/// Writes the group from `row` and `first_point` on, into the columns of its kinds.
void place(const Group& group, int frame, int first_point, Eigen::Index row,
           SeriesMatching& whole) {
  const auto& [kinds, points, part] = group;
  const Eigen::Index count = part.counts.size(), width = whole.squares.cols();
  const auto column = [&](Table& table, Eigen::Index c) { return table.block(row, c, count, 1); };
  whole.frames.segment(row, count).setConstant(frame);
  for (int e = 0; e < count; ++e) whole.elements[row + e] = e;
  whole.rows.counts.segment(row, count) = part.counts;
  whole.rows.anchors.middleRows(row, count) = part.anchors;
  for (int f = 0; f < std::ssize(kinds); ++f) {
    column(whole.rows.misfits, kinds[f]) = part.misfits.col(f);
    column(whole.rows.variances, kinds[f]) = part.variances.col(f);
    for (int i = 0; i < std::ssize(points); ++i)
      whole.rows.by_point(first_point + points[i], kinds[f]) = part.by_point(i, f);
    whole.squares(frame, kinds[f]) += part.squares[f];
    whole.expected(frame, kinds[f]) += part.expected[f];
    for (int g = 0; g <= f; ++g)
      column(whole.rows.whiteners, kinds[f] * width + kinds[g]) =
          part.whiteners.col(f * std::ssize(kinds) + g);
  }
}

}  // namespace

Membrane Clouds::frame(int index) const {
  const int begin = first[index], count = first[index + 1] - begin;
  return {points.middleRows(begin, count), Cells(0, points.cols()),
          fields.middleRows(begin, count)};
}

Table pointwise_series(const std::vector<std::vector<Membrane>>& simulated, const Clouds& observed,
                       int threads) {
  check(observed, simulated.size());
  const Eigen::Index width = 1 + observed.fields.cols();
  Table rows(std::ssize(simulated[0]), observed.points.rows() * width);
  for_each_frame(observed, threads, [&](int frame) {
    if (std::ssize(simulated[frame]) != rows.rows())
      throw std::invalid_argument("each frame needs the same parameter sets");
    const Table part = pointwise(simulated[frame], observed.frame(frame));
    rows.middleCols(observed.first[frame] * width, part.cols()) = part;
  });
  return rows;
}

Table over_elements(const std::vector<std::vector<Membrane>>& simulated, const Clouds& observed,
                    const Eigen::VectorXi& elements, int threads) {
  check(observed, simulated.size());
  Table rows(std::ssize(simulated[0]), observed.points.rows() * (1 + observed.fields.cols()));
  for_each_frame(observed, threads, [&](int frame) {
    const std::vector<Membrane>& sets = simulated[frame];
    if (std::ssize(sets) != rows.rows() || elements.size() != observed.points.rows())
      throw std::invalid_argument("each frame needs the same sets, and each point an element");
    check_sets(sets, observed.frame(frame));
    in_dimension(sets[0].dimension(), [&](auto d) {
      for (int row = observed.first[frame]; row < observed.first[frame + 1]; ++row)
        compare_over<d()>(sets, observed, row, elements[row], rows);
    });
  });
  return rows;
}

Feet closest_series(const std::vector<Membrane>& membranes, const Clouds& observed, int threads) {
  check(observed, membranes.size());
  const Table& points = observed.points;
  Feet feet{Eigen::VectorXd(points.rows()), Table::Zero(points.rows(), points.cols()),
            Table(points.rows(), membranes[0].fields.cols())};
  for_each_frame(observed, threads, [&](int frame) {
    const Membrane& membrane = membranes[frame];
    if (membrane.dimension() != points.cols() || membrane.fields.cols() != feet.fields.cols())
      throw std::invalid_argument("the membranes must have the same dimension and fields");
    in_dimension(membrane.dimension(), [&](auto d) {
      find_feet<d()>(membrane, points, observed.first[frame], observed.first[frame + 1], feet);
    });
  });
  return feet;
}

SeriesMatching match_series(const std::vector<Membrane>& simulated, const Clouds& observed,
                            const Table& noise, double outlier, int threads) {
  check(observed, simulated.size());
  const Eigen::Index width = 1 + observed.fields.cols();
  if (noise.rows() != observed.frames() || noise.cols() != width)
    throw std::invalid_argument("each frame needs a noise level for position and for each field");
  std::vector<std::vector<Group>> frames(simulated.size());
  for_each_frame(observed, threads, [&](int frame) {
    frames[frame] =
        match_groups(simulated[frame], observed.frame(frame), noise.row(frame), outlier);
  });
  Eigen::Index count = 0;
  for (std::size_t f = 0; f < frames.size(); ++f)
    count += std::ssize(frames[f]) * simulated[f].cells.rows();
  SeriesMatching whole;
  whole.frames.resize(count);
  whole.elements.resize(count);
  whole.rows.counts.resize(count);
  whole.rows.anchors.resize(count, observed.points.cols());
  whole.rows.misfits = whole.rows.variances = Table::Zero(count, width);
  whole.rows.whiteners = Table::Zero(count, width * width);
  whole.rows.by_point = Table::Zero(observed.points.rows(), width);
  whole.squares = whole.expected = Table::Zero(observed.frames(), width);
  Eigen::Index row = 0;
  for (int frame = 0; frame < observed.frames(); ++frame) {
    for (const Group& group : frames[frame]) {
      place(group, frame, observed.first[frame], row, whole);
      row += group.matching.counts.size();
    }
  }
  return whole;
}

}  // namespace membranefit
