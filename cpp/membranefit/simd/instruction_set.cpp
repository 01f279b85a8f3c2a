#include "membranefit/simd/instruction_set.hpp"

#ifdef MEMBRANEFIT_X86
#include <pmmintrin.h>
#endif

namespace membranefit {

#ifdef MEMBRANEFIT_X86

std::vector<InstructionSet> available_instruction_sets() {
  std::vector sets{InstructionSet::portable};
  if (!__builtin_cpu_supports("avx2")) return sets;
  sets.push_back(InstructionSet::avx2);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl"))
    sets.push_back(InstructionSet::avx512);
  return sets;
}

FlushSubnormals::FlushSubnormals() : saved_(_mm_getcsr()) {
  _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
}

FlushSubnormals::~FlushSubnormals() { _mm_setcsr(saved_); }

#else

std::vector<InstructionSet> available_instruction_sets() { return {InstructionSet::portable}; }

FlushSubnormals::FlushSubnormals() = default;
FlushSubnormals::~FlushSubnormals() = default;

#endif

}  // namespace membranefit
