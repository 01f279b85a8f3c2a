#pragma once
// A bounding volume hierarchy over the elements of a membrane, or over the points of a cloud.

#include <array>
#include <utility>
#include <vector>

#include "membranefit/geometry/simplex.hpp"

namespace membranefit {

template <int D>
struct Box {
  Point<D> low;
  Point<D> high;

  static Box around(const Simplex<D>& corners) {
    Box box{corners[0], corners[0]};
    for (int c = 1; c < D; ++c) box.include({corners[c], corners[c]});
    return box;
  }

  void include(const Box& other) {
    low = low.cwiseMin(other.low);
    high = high.cwiseMax(other.high);
  }

  [[nodiscard]] bool meets(const Box& other) const {
    return (low - other.high).cwiseMax(other.low - high).maxCoeff() <= 0;
  }

  [[nodiscard]] double squared_distance(const Point<D>& p) const {
    return (p.cwiseMax(low).cwiseMin(high) - p).squaredNorm();
  }

  /// The largest absolute coordinate, which sets the size of rounding errors.
  [[nodiscard]] double magnitude() const { return high.cwiseMax(-low).maxCoeff(); }
};

/// Each element has a slot, and the slots of a leaf are consecutive.
template <int D>
class Hierarchy {
 public:
  /// The points must be finite.
  explicit Hierarchy(const Membrane& membrane);

  [[nodiscard]] int size() const { return static_cast<int>(elements_.size()); }
  [[nodiscard]] int element(int slot) const { return elements_[slot]; }
  [[nodiscard]] const Box<D>& bounds() const { return nodes_[0].box; }

  /// Calls visit(slot) in each leaf whose squared distance from p is at most `reach`, near leaves
  /// first. The visitor may lower `reach`.
  template <class Visit>
  void near(const Point<D>& p, const double& reach, Visit visit) const {
    struct Pending {
      int node;
      double squared;
    };
    std::array<Pending, deepest> stack;
    int pending = 0;
    for (int index = 0;;) {
      const Node& node = nodes_[index];
      if (node.count == 0) {
        const double left = nodes_[node.first].box.squared_distance(p);
        const double right = nodes_[node.first + 1].box.squared_distance(p);
        const int nearer = right < left;
        stack[pending] = {node.first + 1 - nearer, std::max(left, right)};
        pending += std::max(left, right) <= reach;
        index = node.first + nearer;
        if (std::min(left, right) <= reach) continue;
      } else {
        for (int slot = node.first; slot < node.first + node.count; ++slot) visit(slot);
      }
      do {
        if (pending == 0) return;
      } while (stack[--pending].squared > reach);
      index = stack[pending].node;
    }
  }

  /// Calls visit(slot) in each leaf that meets the box.
  template <class Visit>
  void meeting(const Box<D>& box, Visit visit, int index = 0) const {
    const Node& node = nodes_[index];
    if (!node.box.meets(box)) return;
    for (int slot = node.first; slot < node.first + node.count; ++slot) visit(slot);
    if (node.count > 0) return;
    meeting(box, visit, node.first);
    meeting(box, visit, node.first + 1);
  }

  /// Calls test(slot, slot) once for each two slots in one leaf or in leaves that meet, until it
  /// returns true.
  template <class Test>
  bool any_pair(const Test& test) const {
    for (const Node& node : nodes_) {
      if (node.count == 0 && any_pair(nodes_[node.first], nodes_[node.first + 1], test))
        return true;
      for (int i = node.first; i < node.first + node.count; ++i)
        for (int j = node.first; j < i; ++j)
          if (test(i, j)) return true;
    }
    return false;
  }

 private:
  struct Node {
    Box<D> box;
    int first;  ///< a leaf's first slot, or the first of two adjacent children
    int count;  ///< of slots; 0 unless it is a leaf
  };
  struct Builder;
  static constexpr int deepest = 96;

  template <class Test>
  bool any_pair(const Node& a, const Node& b, const Test& test) const {
    if (!a.box.meets(b.box)) return false;
    // Descending on both sides in turn keeps the two boxes alike in size.
    if (a.count == 0)
      return any_pair(b, nodes_[a.first], test) || any_pair(b, nodes_[a.first + 1], test);
    if (b.count == 0)
      return any_pair(a, nodes_[b.first], test) || any_pair(a, nodes_[b.first + 1], test);
    for (int i = a.first; i < a.first + a.count; ++i)
      for (int j = b.first; j < b.first + b.count; ++j)
        if (test(i, j)) return true;
    return false;
  }

  std::vector<Node> nodes_;
  std::vector<int> elements_;
};

}  // namespace membranefit
