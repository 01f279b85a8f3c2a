#include "membranefit/evolution/surface/mesh.hpp"

namespace membranefit {
namespace {

Cells renumbered(const Cells& triangles, const std::vector<int>& order) {
  std::vector<int> number(order.size());
  for (int v = 0; v < std::ssize(order); ++v) number[order[v]] = v;
  return triangles.unaryExpr([&](int v) { return number[v]; });
}

}  // namespace

SurfaceMesh::SurfaceMesh(const Membrane& surface, Partner& partner)
    : triangles_(surface.cells),
      dissection_(dissect(surface.points, Rings(surface.cells, surface.size()))),
      rings_(renumbered(surface.cells, dissection_.order), surface.size()),
      partner_(partner) {}

}  // namespace membranefit
