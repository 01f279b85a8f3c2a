#pragma once

#include <atomic>
#include <exception>
#include <thread>

namespace membranefit {

/// Does work that comes in two halves, on two threads or on one. A half takes some ten
/// microseconds, so the second thread waits by spinning. If it is not there in time, as on a busy
/// machine, the caller does both halves.
class Partner {
 public:
  explicit Partner(bool threaded);
  ~Partner();
  Partner(const Partner&) = delete;
  Partner& operator=(const Partner&) = delete;

  /// Calls work(0) and work(1), in any order or at once.
  template <class Work>
  void both(const Work& work) {
    run([](const void* erased, int half) { (*static_cast<const Work*>(erased))(half); }, &work);
  }

 private:
  using Call = void (*)(const void*, int);
  enum class State { idle, offered, taken, closed };

  void run(Call call, const void* work);
  void serve();
  void finish();

  alignas(64) std::atomic<State> state_ = State::idle;
  Call call_ = nullptr;
  const void* work_ = nullptr;
  std::exception_ptr error_;
  std::thread thread_;
};

}  // namespace membranefit
