#include "membranefit/objectives/matching.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

#include "membranefit/geometry/closest.hpp"
#include "membranefit/objectives/sets.hpp"

namespace membranefit {
namespace {

/// An element is left out if its squared whitened distance exceeds the best by this much.
constexpr double negligible = 24;

/// The elements in units of the noise. Along itself each is replaced by the Gaussian of the same
/// mean and covariance, whose convolution with the noise is known.
template <int D>
class Elements {
 public:
  using Along = Eigen::Matrix<double, D - 1, 1>;  // weights of the sides, from the centre
  using Square = Eigen::Matrix<double, D - 1, D - 1>;

  explicit Elements(const Membrane& membrane)
      : fields_(static_cast<int>(membrane.fields.cols())),
        shapes_(membrane.cells.rows()),
        values_(membrane.cells.rows(), fields_),
        slopes_(membrane.cells.rows(), fields_ * (D - 1)),
        whiteners_(membrane.cells.rows(), fields_ * fields_) {
    for (int e = 0; e < membrane.cells.rows(); ++e) measure(membrane, e);
  }

  /// Writes the 1 + F misfits of a point, and where it came from if it came from this element.
  /// Gives -2 log of the probability of that, up to a constant, and the part of it due to misfit.
  std::pair<double, double> compare(int e, const Point<D>& p, const double* seen, double* misfit,
                                    Along& origin) const {
    const Shape& shape = shapes_[e];
    const Point<D> offset = p - shape.centre;
    const Along under = shape.dual * offset;
    misfit[0] = shape.normal.dot(offset);
    double squared = misfit[0] * misfit[0];
    Along pull = shape.sides.transpose() * offset;
    for (int f = 0; f < fields_; ++f) {
      const Along slope(slopes_.data() + (e * fields_ + f) * (D - 1));
      const double difference = seen[f] - values_(e, f);
      misfit[1 + f] = difference - slope.dot(under);
      pull += difference * slope;
      double white = 0;
      for (int g = 0; g <= f; ++g) white += whitener(e, f, g) * misfit[1 + g];
      squared += white * white;
    }
    origin = shape.posterior * pull;
    return {squared + pull.dot(shape.spread * pull) + shape.rarity, squared};
  }

  /// Lower triangular.
  [[nodiscard]] double whitener(int e, int f, int g) const {
    return whiteners_(e, f * fields_ + g);
  }

  [[nodiscard]] double size(int e) const { return shapes_[e].sides.norm(); }

  /// Kept inside the element, so that it is the closest one.
  [[nodiscard]] Point<D> point(int e, const Along& origin) const {
    const double least = std::min(origin.minCoeff(), -origin.sum());
    const double shrink = least < -0.9 / D ? -0.9 / D / least : 1;
    return shapes_[e].centre + shapes_[e].sides * (shrink * origin);
  }

 private:
  struct Shape {
    Point<D> centre, normal;
    Eigen::Matrix<double, D, D - 1> sides;
    Eigen::Matrix<double, D - 1, D> dual;
    Square posterior;  ///< covariance of the origin, given a point
    Square spread;     ///< of the point along the element, inverted, as a form in `pull`
    double rarity;
  };

  void measure(const Membrane& membrane, int e) {
    Shape& shape = shapes_[e];
    const Simplex<D> corners = simplex_of<D>(membrane, e);
    const auto field = [&](int c, int f) { return membrane.fields(membrane.cells(e, c), f); };
    Eigen::Map<Table> slopes(slopes_.data() + e * slopes_.cols(), fields_, D - 1);
    for (int c = 1; c < D; ++c) shape.sides.col(c - 1) = corners[c] - corners[0];
    for (int f = 0; f < fields_; ++f) {
      values_(e, f) = field(0, f) / D;
      for (int c = 1; c < D; ++c) {
        slopes(f, c - 1) = field(c, f) - field(0, f);
        values_(e, f) += field(c, f) / D;
      }
    }
    shape.centre = combine<D>(corners, Point<D>::Constant(1.0 / D));
    shape.normal = normal_of<D>(corners).normalized();
    const Square metric = shape.sides.transpose() * shape.sides, inverse = metric.inverse();
    shape.dual = inverse * shape.sides.transpose();
    const Square joint = metric + slopes.transpose().lazyProduct(slopes);
    // The inverse covariance of the weights of a point drawn evenly from a simplex.
    const Square prior = D * (D + 1) * (Square::Identity() + Square::Ones());
    shape.posterior = (joint + prior).inverse();
    shape.spread = joint.inverse() * prior * shape.posterior;
    shape.rarity = -std::log((metric * shape.posterior).determinant());
    if (fields_ > 0) whiten(e, inverse);
  }

  /// By Gram-Schmidt on the covariance I + slopes inverse slopes^T, where `inverse` is that of the
  /// element's metric. Eigen's LLT would add its blocked kernels to the time of a build.
  void whiten(int e, const Square& inverse) {
    const Eigen::Map<Table> slopes(slopes_.data() + e * slopes_.cols(), fields_, D - 1);
    Eigen::Map<Table> whitener(whiteners_.data() + e * whiteners_.cols(), fields_, fields_);
    whitener.setIdentity();
    for (int f = 0; f < fields_; ++f) {
      const Along own(&slopes(f, 0)), pulled = inverse * own;
      double variance = 1 + own.dot(pulled);
      for (int g = 0; g < f; ++g) {
        double shared = 0;  // the covariance of field f with the whitened field g
        for (int h = 0; h <= g; ++h) shared += whitener(g, h) * Along(&slopes(h, 0)).dot(pulled);
        whitener.row(f) -= shared * whitener.row(g), variance -= shared * shared;
      }
      whitener.row(f) /= std::sqrt(std::max(variance, 1.0));
    }
  }

  int fields_;
  std::vector<Shape> shapes_;
  Table values_, slopes_, whiteners_;
};

/// Adds up the responsibilities for the points, in units of the noise.
template <int D>
class Matcher {
 public:
  Matcher(const Membrane& membrane, int points, double outlier)
      : count_(static_cast<int>(membrane.cells.rows())),
        width_(1 + static_cast<int>(membrane.fields.cols())),
        outlier_(outlier),
        index_(membrane),
        elements_(membrane),
        misfits_(count_, width_),
        origins_(count_, Along::Zero()),
        products_(Table::Zero(count_, width_ * width_)) {
    sums_.counts.setZero(count_);
    sums_.anchors.resize(count_, D);
    sums_.misfits.setZero(count_, width_);
    sums_.whiteners.setZero(count_, width_ * width_);
    sums_.variances.setZero(count_, width_);
    sums_.squares.setZero(width_);
    sums_.expected.setZero(width_);
    sums_.by_point.setZero(points, width_);
  }

  void add(int row, const Point<D>& p, const double* seen) {
    const double best = find_candidates(p, seen);
    double total = 0, squared = 0;
    for (Candidate& one : candidates_) {
      one.responsibility = one.score < best + negligible ? std::exp(0.5 * (best - one.score)) : 0;
      total += one.responsibility;
      if (one.responsibility > 0) squared += one.responsibility * one.squared;
    }
    const double excess = squared / total / outlier_;
    const double weight = 1 / (total * (1 + excess * excess * excess * excess));
    for (std::size_t c = 0; c < candidates_.size(); ++c) {
      const double responsibility = weight * candidates_[c].responsibility;
      if (!(responsibility > 0)) continue;
      const int e = candidates_[c].element;
      const double* misfit = &misfits_(c, 0);
      const double probability = candidates_[c].responsibility / total;
      sums_.counts[e] += responsibility;
      origins_[e] += responsibility * candidates_[c].origin;
      for (int f = 0; f < width_; ++f) {
        sums_.by_point(row, f) += probability * misfit[f];
        sums_.misfits(e, f) += responsibility * misfit[f];
        for (int g = 0; g < width_; ++g)
          products_(e, f * width_ + g) += responsibility * misfit[f] * misfit[g];
      }
    }
  }

  Matching finish() {
    Table inverse(width_, width_);
    for (int e = 0; e < count_; ++e) {
      const double responsibility = sums_.counts[e],
                   each = responsibility > 0 ? 1 / responsibility : 0;
      Eigen::Map<Point<D>>(&sums_.anchors(e, 0)) = elements_.point(e, each * origins_[e]);
      for (int f = 0; f < width_; ++f) sums_.misfits(e, f) *= each;
      Eigen::Map<Table> whitener(&sums_.whiteners(e, 0), width_, width_);
      whitener(0, 0) = 1;
      for (int f = 1; f < width_; ++f)
        for (int g = 1; g <= f; ++g) whitener(f, g) = elements_.whitener(e, f - 1, g - 1);
      if (!(responsibility > 0)) continue;
      sums_.expected[0] += responsibility;
      sums_.squares[0] += products_(e, 0);
      sums_.variances(e, 0) = each * products_(e, 0);
      if (width_ > 1) inverse.noalias() = whitener.transpose().lazyProduct(whitener);
      for (int f = 1; f < width_; ++f) {
        sums_.expected[f] += responsibility * inverse(f, f);
        for (int g = 0; g < width_; ++g) {
          const auto products = products_.row(e).segment(g * width_, width_);
          sums_.squares[f] += inverse(f, g) * products.dot(inverse.row(f));
          sums_.variances(e, f) += each * whitener(f, g) * products.dot(whitener.row(f));
        }
      }
    }
    return std::move(sums_);
  }

 private:
  using Along = typename Elements<D>::Along;
  struct Candidate {
    int element;
    double score, squared, responsibility;
    Along origin;
  };

  /// Gives the least score. The closest element bounds how far away a likely one can be.
  double find_candidates(const Point<D>& p, const double* seen) {
    candidates_.clear();
    const Match<D> closest = index_.find(p, closest_);
    closest_ = closest.element;
    double best = infinity;
    const auto visit = [&](int e) {
      Candidate one{e, 0, 0, 0, {}};
      std::tie(one.score, one.squared) =
          elements_.compare(e, p, seen, &misfits_(candidates_.size(), 0), one.origin);
      if (!(one.score < best + negligible)) return;
      best = std::min(best, one.score);
      candidates_.push_back(one);
    };
    visit(closest_);
    if (candidates_.empty()) return best;
    const double far = closest.distance * closest.distance + candidates_[0].squared + negligible;
    const double reach = std::pow(std::sqrt(far) + 0.5 * elements_.size(closest_), 2);
    index_.hierarchy().near(p, reach, [&](int slot) {
      if (const int e = index_.hierarchy().element(slot); e != closest_) visit(e);
    });
    return best;
  }

  int count_, width_;
  double outlier_;
  Closest<D> index_;
  Elements<D> elements_;
  int closest_ = -1;
  std::vector<Candidate> candidates_;  // of the point at hand
  Table misfits_;                      // a row for each of those
  std::vector<Along> origins_;
  Matching sums_;
  Table products_;  // of misfits
};

Membrane in_units_of(const Eigen::VectorXd& noise, Membrane membrane) {
  membrane.points /= noise[0];
  for (int f = 0; f < membrane.fields.cols(); ++f) membrane.fields.col(f) /= noise[1 + f];
  return membrane;
}

}  // namespace

Matching match(const Membrane& simulated, const Membrane& observed, const Eigen::VectorXd& noise,
               double outlier) {
  check_sets({simulated}, observed);
  const Eigen::Index width = 1 + observed.fields.cols();
  if (noise.size() != width || simulated.cells.rows() == 0)
    throw std::invalid_argument("each field needs a noise level, and the membrane elements");
  const Membrane model = in_units_of(noise, simulated), data = in_units_of(noise, observed);
  if (!in_range(data.points) || !data.fields.allFinite() || !model.fields.allFinite())
    throw std::invalid_argument("a value is missing, or too large for its noise level");
  Matching sums = in_dimension(data.dimension(), [&](auto d) {
    Matcher<d()> matcher(model, data.size(), outlier);
    for (int i = 0; i < data.size(); ++i)
      matcher.add(i, point_of<d()>(data.points, i), data.fields.data() + i * (width - 1));
    return matcher.finish();
  });
  sums.anchors *= noise[0];
  for (int f = 0; f < width; ++f) {
    sums.misfits.col(f) *= noise[f];
    sums.by_point.col(f) *= noise[f];
    for (int g = 0; g < width; ++g) sums.whiteners.col(g * width + f) /= noise[f];
  }
  return sums;
}

}  // namespace membranefit
