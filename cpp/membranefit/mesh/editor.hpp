#pragma once
// Local changes to a closed, oriented triangle mesh. Each leaves it so, and of the same genus.

#include <array>
#include <vector>

#include "membranefit/geometry/simplex.hpp"
#include "membranefit/mesh/remesh.hpp"

namespace membranefit {

/// How far a smooth surface with these unit normals at the corners is from the point of the flat
/// triangle with these weights. It is exact for a paraboloid, and ignores the normal at a crease.
Point<3> lift(const Simplex<3>& corners, const Simplex<3>& normals, const Point<3>& weights);

class MeshEditor {
 public:
  struct Edge {
    double length;
    int a, b;
    auto operator<=>(const Edge&) const = default;
  };

  /// Throws unless the surface is a closed, oriented manifold.
  explicit MeshEditor(const Membrane& surface);

  /// Vertices keep their numbers, which run up to `slots`. Those that were removed have valence 0.
  [[nodiscard]] int slots() const { return static_cast<int>(points_.size()); }
  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] int valence(int v) const { return static_cast<int>(around_[v].size()); }
  [[nodiscard]] bool touched(int v) const { return touched_[v]; }
  [[nodiscard]] const Point<3>& point(int v) const { return points_[v]; }
  /// With Max's weights, which are exact on a sphere.
  [[nodiscard]] Point<3> normal(int v) const;
  [[nodiscard]] bool joined(int a, int b) const { return wing(a, b).face >= 0; }
  /// The third corner of the triangle to the left of an edge.
  [[nodiscard]] int tip(int a, int b) const { return wing(a, b).tip; }
  [[nodiscard]] double length(int a, int b) const { return (points_[a] - points_[b]).norm(); }
  [[nodiscard]] std::vector<Edge> edges() const;

  /// Of the two angles that face an edge, the cosines of the smaller and of the larger.
  [[nodiscard]] std::array<double, 2> facing(int a, int b) const;
  /// The cosine of the angle between the normals on the two sides of an edge.
  [[nodiscard]] double flatness(int a, int b) const;
  /// Whether an edge is one of three that go round a neck.
  [[nodiscard]] bool on_neck(int a, int b) const;
  /// The point of the tangent plane that is central among a vertex's triangles.
  [[nodiscard]] Point<3> centre(int v) const;

  void split(int a, int b);
  /// Merges b into a, unless that folds the mesh or makes an edge longer than `longest`.
  bool collapse(int a, int b, double longest);
  /// Flips an edge if the angles that face it add up to more than pi, unless that makes a crease.
  bool flip(int a, int b);
  /// Slides a vertex over the surface to its centre.
  void relax(int v);
  /// Moves a vertex and leaves no record.
  void place(int v, const Point<3>& point) { points_[v] = point; }
  void touch(int v) { touched_[v] = true; }

  [[nodiscard]] Remeshing result() const;

 private:
  using Face = std::array<int, 3>;
  /// The triangle to the left of an edge, and its third corner.
  struct Wing {
    int face = -1, tip = -1;
  };

  [[nodiscard]] Wing wing(int a, int b) const;
  /// A triangle's corners, starting with v.
  [[nodiscard]] Face from(int v, int face) const;
  [[nodiscard]] Point<3> area_vector(const Face& face) const;
  [[nodiscard]] Blend blend(int target, const Face& sources, const Point<3>& weights) const;
  [[nodiscard]] Point<3> position(const Blend& blend) const;
  [[nodiscard]] bool can_move(int v, int with, const Point<3>& to, double longest) const;
  void apply(const Blend& blend);
  void add(const Face& face);
  void remove(int face);

  std::vector<Point<3>> points_;
  std::vector<Face> faces_;               // a removed one starts with -1
  std::vector<int> free_;                 // the removed faces
  std::vector<std::vector<int>> around_;  // the faces at each vertex
  std::vector<bool> touched_;
  std::vector<Blend> blends_;
  int count_;
};

}  // namespace membranefit
