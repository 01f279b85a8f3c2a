#pragma once
// Kernels are templates over a number type T that holds one parameter set in each SIMD lane:
// `double` for one set, `Lanes<W>` for W. A *.lanes.cpp is compiled once for each instruction set,
// and all that mentions T lives in that set's own namespace, so the copies never mix.

#include <cmath>
#include <type_traits>
#include <utility>

#ifndef MEMBRANEFIT_ISA
#define MEMBRANEFIT_ISA portable
#endif

// Whether this instruction set has kernels for `double`, which take as long to compile as those for
// lanes. On x86-64 only AVX2 has them: AVX-512 hands it the single sets, and few processors lack
// it.
#if !defined(MEMBRANEFIT_X86) || (defined(__AVX2__) && !defined(__AVX512F__))
#define MEMBRANEFIT_SINGLE_SETS
#endif

// Before a loop whose passes do not depend on each other. With many arrays a compiler gives up on
// checking that, and would take one vertex at a time where there is a single parameter set.
#ifdef __clang__
#define MEMBRANEFIT_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define MEMBRANEFIT_INDEPENDENT _Pragma("GCC ivdep")
#endif

namespace membranefit::MEMBRANEFIT_ISA {

/// The most lanes that this instruction set is used with.
#ifdef __AVX512F__
inline constexpr int widest = 8;
#else
inline constexpr int widest = 4;
#endif

template <int W>
struct alignas(8 * W) Lanes {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops a dependent vector_size from an alias
  typedef double Vector __attribute__((vector_size(8 * W)));
  Vector v;

  Lanes() = default;
  Lanes(double x) : v(x - Vector{}) {}
  static Lanes of(const Vector& v) {
    Lanes lanes;
    lanes.v = v;
    return lanes;
  }

  friend Lanes operator+(const Lanes& a, const Lanes& b) { return of(a.v + b.v); }
  friend Lanes operator-(const Lanes& a, const Lanes& b) { return of(a.v - b.v); }
  friend Lanes operator*(const Lanes& a, const Lanes& b) { return of(a.v * b.v); }
  friend Lanes operator/(const Lanes& a, const Lanes& b) { return of(a.v / b.v); }
  friend Lanes operator-(const Lanes& a) { return of(-a.v); }
  Lanes& operator+=(const Lanes& b) { return *this = *this + b; }
  Lanes& operator-=(const Lanes& b) { return *this = *this - b; }
  Lanes& operator*=(const Lanes& b) { return *this = *this * b; }

  /// a < b ? yes : no, in each lane.
  friend Lanes if_less(const Lanes& a, const Lanes& b, const Lanes& yes, const Lanes& no) {
    return of(a.v < b.v ? yes.v : no.v);
  }
};

inline double if_less(double a, double b, double yes, double no) { return a < b ? yes : no; }

template <class T>
inline constexpr int width = 1;
template <int W>
inline constexpr int width<Lanes<W>> = W;

/// An array of T seen as doubles: lane k of element i is at [i * width + k].
template <class T>
auto* doubles(T* values) {
  return reinterpret_cast<std::conditional_t<std::is_const_v<T>, const double, double>*>(values);
}

template <class T>
double lane(const T& x, [[maybe_unused]] int k) {
  if constexpr (width<T> == 1) {
    return x;
  } else {
    return x.v[k];
  }
}

/// The T whose lane k is value(k).
template <class T, class F>
T gather(F value) {
  if constexpr (width<T> == 1) {
    return value(0);
  } else {
    return [&]<int... k>(std::integer_sequence<int, k...>) {
      return T::of(typename T::Vector{value(k)...});
    }(std::make_integer_sequence<int, width<T>>{});
  }
}

template <class T>
T sqrt(const T& x) {
  return gather<T>([&](int k) { return __builtin_sqrt(lane(x, k)); });
}

template <class T>
T abs(const T& x) {
  return if_less(x, T(0.0), -x, x);
}

/// These two give b if either is NaN.
template <class T>
T min(const T& a, const T& b) {
  return if_less(a, b, a, b);
}

template <class T>
T max(const T& a, const T& b) {
  return if_less(b, a, a, b);
}

}  // namespace membranefit::MEMBRANEFIT_ISA
