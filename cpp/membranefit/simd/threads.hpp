#pragma once

#include <functional>

namespace membranefit {

/// Calls work(0), ..., work(count - 1) on up to `threads` threads, this one among them. All of them
/// round as this one does.
void distribute(int count, int threads, const std::function<void(int)>& work);

}  // namespace membranefit
