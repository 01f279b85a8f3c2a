#pragma once

#include <vector>

namespace membranefit {

/// From narrowest to widest. All give the same numbers, to the last bit.
enum class InstructionSet { portable, avx2, avx512 };

/// Those that this processor and this build can run, narrowest first.
std::vector<InstructionSet> available_instruction_sets();

/// While one lives, this thread treats subnormal numbers as zero. The fill of a factorisation
/// decays through them, and x86 processors take a hundred times longer over each.
class FlushSubnormals {
 public:
  FlushSubnormals();
  ~FlushSubnormals();
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  [[maybe_unused]] unsigned saved_ = 0;
};

}  // namespace membranefit
