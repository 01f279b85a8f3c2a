#pragma once

#include "membranefit/simd/lanes.hpp"

namespace membranefit::MEMBRANEFIT_ISA {

template <class T>
struct Vector3 {
  T x = 0.0, y = 0.0, z = 0.0;

  friend Vector3 operator+(const Vector3& a, const Vector3& b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z};
  }
  friend Vector3 operator-(const Vector3& a, const Vector3& b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
  }
  friend Vector3 operator*(const T& s, const Vector3& a) { return {s * a.x, s * a.y, s * a.z}; }
  Vector3& operator+=(const Vector3& b) { return *this = *this + b; }

  friend T dot(const Vector3& a, const Vector3& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
  friend Vector3 cross(const Vector3& a, const Vector3& b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
  }
};

}  // namespace membranefit::MEMBRANEFIT_ISA
