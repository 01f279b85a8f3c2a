#pragma once

#include <array>
#include <vector>

#include "membranefit/evolution/surface/partner.hpp"
#include "membranefit/mesh/dissection.hpp"

namespace membranefit {

/// One of the two ranges of vertices that threads share out. They are the same for any number of
/// threads, and so are all sums.
struct Half {
  int index, begin, end;
};

/// The connectivity of a surface between two remeshings, numbered by nested dissection. The first
/// half is the first part; the second is the second part and the separator.
class SurfaceMesh {
 public:
  SurfaceMesh(const Membrane& surface, Partner& partner);

  [[nodiscard]] int size() const { return rings_.size(); }
  [[nodiscard]] const Rings& rings() const { return rings_; }
  [[nodiscard]] int separator() const { return dissection_.separator; }
  [[nodiscard]] Half half(int index) const {
    return index == 0 ? Half{0, 0, dissection_.second} : Half{1, dissection_.second, size()};
  }

  /// The number that each vertex had in the given surface, and that surface's triangles.
  [[nodiscard]] const std::vector<int>& given() const { return dissection_.order; }
  [[nodiscard]] const Cells& given_triangles() const { return triangles_; }

  /// Calls work(half) for both halves, perhaps at once.
  template <class Work>
  void each_half(const Work& work) const {
    partner_.both([&](int index) { work(half(index)); });
  }

  /// Likewise, and adds up the results.
  template <class Work>
  [[nodiscard]] auto sum(const Work& work) const {
    std::array<decltype(work(half(0))), 2> parts;
    each_half([&](const Half& one) { parts[one.index] = work(one); });
    return parts[0] + parts[1];
  }

 private:
  Cells triangles_;
  Dissection dissection_;
  Rings rings_;
  Partner& partner_;
};

}  // namespace membranefit
