#include "membranefit/evolution/surface/partner.hpp"

#include <utility>

#include "membranefit/simd/instruction_set.hpp"

namespace membranefit {
namespace {

/// One turn of a waiting loop. A long wait lets other threads have the core.
void wait(int& turns) {
  if (turns == 500) return std::this_thread::yield();
  ++turns;
#ifdef MEMBRANEFIT_X86
  __builtin_ia32_pause();
#endif
}

}  // namespace

Partner::Partner(bool threaded) {
  if (threaded) thread_ = std::thread([this] { serve(); });
}

Partner::~Partner() {
  state_ = State::closed;
  if (thread_.joinable()) thread_.join();
}

void Partner::run(Call call, const void* work) {
  if (!thread_.joinable()) return call(work, 0), call(work, 1);
  call_ = call, work_ = work;
  state_.store(State::offered, std::memory_order_release);
  try {
    call(work, 1);
  } catch (...) {
    finish();
    throw;
  }
  finish();
}

void Partner::finish() {
  State expected = State::offered;
  if (state_.compare_exchange_strong(expected, State::idle)) return call_(work_, 0);
  for (int turns = 0; state_.load(std::memory_order_acquire) != State::idle;) wait(turns);
  if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
}

void Partner::serve() {
  const FlushSubnormals flush;
  for (int turns = 0;;) {
    State seen = state_.load(std::memory_order_relaxed);
    if (seen == State::closed) return;
    if (seen != State::offered || !state_.compare_exchange_strong(seen, State::taken)) {
      wait(turns);
      continue;
    }
    try {
      call_(work_, 0);
    } catch (...) {
      error_ = std::current_exception();
    }
    state_.store(State::idle, std::memory_order_release);
    turns = 0;
  }
}

}  // namespace membranefit
