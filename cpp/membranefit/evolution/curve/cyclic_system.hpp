#pragma once

#include <array>
#include <type_traits>
#include <vector>

#include "membranefit/simd/lanes.hpp"

namespace membranefit::MEMBRANEFIT_ISA {

/// As a block size: known only at run time.
inline constexpr int any_size = -1;

/// lower[i] x[i-1] + diagonal[i] x[i] + upper[i] x[i+1] = rhs[i], with i taken round a ring of at
/// least three. Each x[i] has B components; `diagonal` blocks are full, the other two diagonal.
/// There is no pivoting, so the system should be definite or dominated by its diagonal.
template <class T, int B>
class CyclicSystem {
 public:
  CyclicSystem(int rows, int block_size)
      : rows_(rows),
        size_(block_size),
        lower_(rows * size()),
        upper_(rows * size()),
        rhs_(rows * size()),
        diagonal_(rows * size() * size()),
        corner_(diagonal_.size()) {}

  [[nodiscard]] int size() const { return B == any_size ? size_ : B; }
  T& lower(int i, int r) { return lower_[i * size() + r]; }
  T& upper(int i, int r) { return upper_[i * size() + r]; }
  T& rhs(int i, int r) { return rhs_[i * size() + r]; }
  T& diagonal(int i, int r, int c) { return diagonal_[(i * size() + r) * size() + c]; }

  /// Leaves x in `rhs`, and overwrites `diagonal`.
  [[gnu::flatten]] void solve() {
    eliminate();
    const int last = rows_ - 1;
    for (int i = last - 1; i >= 0; --i)
      each([&](int r) {
        T x = rhs(i, r);
        each([&](int c) { x -= corner(i, r, c) * rhs(last, c); });
        each([&](int c) { x -= diagonal(i, r, c) * rhs(i + 1, c); });
        rhs(i, r) = x;
      });
  }

 private:
  // A block, or in its first row a vector. Fixed sizes stay in registers.
  using Block = std::conditional_t<B == any_size, std::vector<T>, std::array<T, B * B>>;

  /// Brings row i to  x[i] + diagonal[i] x[i+1] + corner[i] x[last] = rhs[i],  and finds x[last].
  void eliminate() {
    const int last = rows_ - 1;
    // Row i as eliminated so far; the last row, in which `fill` multiplies x[i]; scratch.
    Block pivot = zeros(), side = zeros(), load = zeros();
    Block fill = zeros(), last_pivot = zeros(), last_load = zeros();
    Block next = zeros(), far = zeros(), x = zeros(), product = zeros();
    each([&](int r) {
      load[r] = rhs(0, r), last_load[r] = rhs(last, r);
      side[at(r, r)] = lower(0, r), fill[at(r, r)] = upper(last, r);
    });
    each_entry([&](int r, int c) {
      pivot[at(r, c)] = diagonal(0, r, c), last_pivot[at(r, c)] = diagonal(last, r, c);
    });
    for (int i = 0; i < last; ++i) {
      if (i == last - 1) each([&](int r) { fill[at(r, r)] += lower(last, r); });
      invert(pivot);
      each([&](int r) { rhs(i, r) = x[r] = row_times(pivot, r, load, 0, 1); });
      each_entry([&](int r, int c) {
        diagonal(i, r, c) = next[at(r, c)] = pivot[at(r, c)] * upper(i, c);
        corner(i, r, c) = far[at(r, c)] = row_times(pivot, r, side, c, size());
      });
      each([&](int r) {
        last_load[r] -= row_times(fill, r, x, 0, 1);
        load[r] = rhs(i + 1, r) - lower(i + 1, r) * x[r];
      });
      each_entry([&](int r, int c) {
        last_pivot[at(r, c)] -= row_times(fill, r, far, c, size());
        product[at(r, c)] = -row_times(fill, r, next, c, size());
        pivot[at(r, c)] = diagonal(i + 1, r, c) - lower(i + 1, r) * next[at(r, c)];
        side[at(r, c)] = -lower(i + 1, r) * far[at(r, c)];
      });
      each_entry([&](int r, int c) { fill[at(r, c)] = product[at(r, c)]; });
    }
    each_entry([&](int r, int c) { last_pivot[at(r, c)] += fill[at(r, c)]; });
    invert(last_pivot);
    each([&](int r) { rhs(last, r) = row_times(last_pivot, r, last_load, 0, 1); });
  }

  void invert(Block& m) const {
    if constexpr (B == 2) {  // with one division, not two in a row
      const T scale = 1.0 / (m[0] * m[3] - m[1] * m[2]);
      m = {m[3] * scale, -m[1] * scale, -m[2] * scale, m[0] * scale};
    } else {
      each([&](int k) {  // Gauss-Jordan, in place
        const T scale = 1.0 / m[at(k, k)];
        m[at(k, k)] = 1.0;
        each([&](int c) { m[at(k, c)] *= scale; });
        each([&](int r) {
          if (r == k) return;
          const T factor = m[at(r, k)];
          m[at(r, k)] = 0.0;
          each([&](int c) { m[at(r, c)] -= factor * m[at(k, c)]; });
        });
      });
    }
  }

  /// Row r of m times the entries first, first + stride, ... of v.
  T row_times(const Block& m, int r, const Block& v, int first, int stride) const {
    T sum = m[at(r, 0)] * v[first];
    for (int k = 1; k < size(); ++k) sum += m[at(r, k)] * v[first + k * stride];
    return sum;
  }

  template <class F>
  void each(F f) const {
    for (int r = 0; r < size(); ++r) f(r);
  }

  template <class F>
  void each_entry(F f) const {
    each([&](int r) { each([&](int c) { f(r, c); }); });
  }

  [[nodiscard]] Block zeros() const {
    if constexpr (B == any_size) {
      return Block(size() * size(), 0.0);
    } else {
      return Block{};
    }
  }

  [[nodiscard]] int at(int r, int c) const { return r * size() + c; }
  T& corner(int i, int r, int c) { return corner_[(i * size() + r) * size() + c]; }

  int rows_;
  int size_;
  std::vector<T> lower_, upper_, rhs_, diagonal_, corner_;
};

}  // namespace membranefit::MEMBRANEFIT_ISA
