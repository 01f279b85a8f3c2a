#include "membranefit/geometry/winding.hpp"

#include <cmath>
#include <stdexcept>
#include <utility>

namespace membranefit {
namespace {

/// The x axis passes through an element.
struct Hit {
  double x = 0;
  int turn = 0;  ///< the change of the winding number; 0 for a miss
};

int sign(double x) { return (x > 0) - (x < 0); }

/// a.y b.z - a.z b.y, with the right sign: where the products round alike, their errors decide.
double area(const Point<3>& a, const Point<3>& b) {
  const double left = a.y() * b.z();
  const double right = a.z() * b.y();
  if (left != right) return left - right;
  return std::fma(a.y(), b.z(), -left) - std::fma(a.z(), b.y(), -right);
}

// Both break ties as if the axis were moved by a tiny e in y, and by e^2 in z.
Hit hit(const Simplex<2>& corners) {
  const auto& [a, b] = corners;
  if ((a.y() > 0) == (b.y() > 0)) return {};
  return {a.x() + a.y() / (a.y() - b.y()) * (b.x() - a.x()), a.y() > 0 ? 1 : -1};
}

Hit hit(const Simplex<3>& corners) {
  Point<3> weights;
  int sides = 0;
  for (int c = 0; c < 3; ++c) {
    const Point<3>& a = corners[(c + 1) % 3];
    const Point<3>& b = corners[(c + 2) % 3];
    weights[c] = area(a, b);
    sides += sign(weights[c] != 0 ? weights[c] : a.z() != b.z() ? a.z() - b.z() : b.y() - a.y());
  }
  if (std::abs(sides) < 3 || weights.sum() == 0) return {};
  return {combine<3>(corners, weights / weights.sum()).x(), -sides / 3};
}

}  // namespace

void check_closed(const Membrane& membrane) {
  const Cells& cells = membrane.cells;
  if (cells.rows() == 0)
    throw std::invalid_argument("a point cloud has no inside, so edges or triangles are needed");
  // Each end of an edge must be another's start; each side of a triangle another's, reversed.
  std::vector<std::pair<int, int>> forwards;
  std::vector<std::pair<int, int>> backwards;
  for (const auto& cell : cells.rowwise()) {
    if (cells.cols() == 2) {
      forwards.emplace_back(cell[0], 0);
      backwards.emplace_back(cell[1], 0);
      continue;
    }
    for (int c = 0; c < 3; ++c) {
      forwards.emplace_back(cell[c], cell[(c + 1) % 3]);
      backwards.emplace_back(cell[(c + 1) % 3], cell[c]);
    }
  }
  std::sort(forwards.begin(), forwards.end());
  std::sort(backwards.begin(), backwards.end());
  const auto [one, other] = std::mismatch(forwards.begin(), forwards.end(), backwards.begin());
  if (one == forwards.end()) return;
  throw std::invalid_argument("the membrane has a hole or a flipped element at point " +
                              std::to_string(std::min(one->first, other->first) + 1) +
                              ", so it has no inside");
}

template <int D>
std::vector<double> passages(const Membrane& membrane, const Hierarchy<D>& hierarchy,
                             const Point<D>& p) {
  Box<D> line{p, p};
  line.low.x() = -infinity;
  line.high.x() = infinity;
  Point<D> shift = p;
  shift.x() = 0;
  std::vector<Hit> hits;
  hierarchy.meeting(line, [&](int slot) {
    Simplex<D> corners = simplex_of<D>(membrane, hierarchy.element(slot));
    for (Point<D>& corner : corners) corner -= shift;
    if (const Hit found = hit(corners); found.turn != 0) hits.push_back(found);
  });
  std::sort(hits.begin(), hits.end(), [](const Hit& a, const Hit& b) { return a.x < b.x; });
  std::vector<double> result;
  int winding = 0;
  for (const auto& [x, turn] : hits) {
    if (winding == 0 || winding + turn == 0) result.push_back(x);
    winding += turn;
  }
  return result;
}

template std::vector<double> passages(const Membrane&, const Hierarchy<2>&, const Point<2>&);
template std::vector<double> passages(const Membrane&, const Hierarchy<3>&, const Point<3>&);

}  // namespace membranefit
