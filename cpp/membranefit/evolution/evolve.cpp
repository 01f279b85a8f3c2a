#include "membranefit/evolution/evolve.hpp"

#include <algorithm>
#include <atomic>
#include <utility>

#include "membranefit/evolution/march.hpp"
#include "membranefit/simd/threads.hpp"

namespace membranefit {
namespace {

void check(const Course& course, const Table& sets, const Request& request) {
  require(sets.rows() > 0 && sets.cols() == course.law->parameters,
          "each parameter set needs a value for each parameter");
  for (const Segment& segment : course.segments)
    require(segment.starts.size() == 1 || std::ssize(segment.starts) >= sets.rows(),
            "a segment needs one start, or one for each parameter set");
  for (const int field : request.seen)
    require(0 <= field && field < count_outputs(course.law->shown), "no such field is shown");
  require(std::ranges::is_sorted(request.events), "the events must increase");
  require(!request.follow || request.follow->steps.size() == course.segments.size(),
          "the run to follow has other segments");
}

struct Kernel {
  std::unique_ptr<Stepper> (*make_stepper)(const Batch&);
  int lanes;
};

Kernel kernel_for(const Table& sets, InstructionSet widest) {
  require(widest <= available_instruction_sets().back(),
          "this processor lacks the instruction set");
  const int lanes = sets.rows() == 1 ? 1 : 4;
#ifdef MEMBRANEFIT_X86
  if (widest == InstructionSet::avx512 && sets.rows() > 4) return {avx512::make_stepper, 8};
  if (widest >= InstructionSet::avx2) return {avx2::make_stepper, lanes};
  return {portable::make_stepper, 4};
#else
  return {portable::make_stepper, lanes};
#endif
}

/// The base set goes into every batch. The others fill the remaining lanes in order.
std::vector<Batch> split(const Batch& base, int lanes) {
  const int count = static_cast<int>(base.parameters.rows());
  std::vector<Batch> batches;
  for (int next = 1; next < count || batches.empty();) {
    Batch& batch = batches.emplace_back(base);
    while (batch.used < lanes && next < count) batch.sets.push_back(next++), ++batch.used;
    batch.sets.resize(lanes, 0);
  }
  return batches;
}

/// The first segment of each piece of work, and then the number of segments. A piece is long enough
/// to be worth a stepper, and never parts a segment from one that it continues.
std::vector<int> pieces_of(const Course& course, int threads) {
  const int count = static_cast<int>(course.segments.size());
  const int length = std::clamp(count / (8 * threads), 1, 32);
  std::vector<int> firsts{0};
  for (int s = 1; s < count; ++s)
    if (!course.segments[s].continues && s - firsts.back() >= length) firsts.push_back(s);
  firsts.push_back(count);
  return firsts;
}

/// One batch's way through the course.
struct Pass {
  std::vector<Tables> recalled;
  std::vector<Passage> passages;

  /// Segments after `failed` are left out. It is some segment that failed, so the earliest is run.
  void run(const Batch& batch, Stepper& stepper, int begin, int end, std::atomic<int>& failed) {
    for (int s = begin; s < end && s <= failed; ++s) {
      const Segment& segment = batch.course.segments[s];
      const bool continues = segment.continues && !passages[s - 1].frames.empty();
      const Moment* earlier = continues ? &passages[s - 1].frames.back() : nullptr;
      passages[s] = march(batch, stepper, s, start_of(batch, segment, recalled[s], earlier));
      recalled[s].clear();
      if (!passages[s].failure) continue;
      failed = std::min<int>(failed, s);
      return;
    }
  }
};

void add_sets(Moment& whole, Moment& part) {
  for (std::size_t k = 1; k < part.seen.size(); ++k) {
    whole.seen.push_back(std::move(part.seen[k]));
    whole.states.push_back(std::move(part.states[k]));
  }
}

Trajectory merge(std::vector<Pass>& passes) {
  Trajectory whole;
  std::vector<Passage>& base = passes.front().passages;
  for (std::size_t s = 0; s < base.size(); ++s) {
    // All passes share the base set, so only a cancellation lets them end at different times.
    for (const Pass& pass : passes)
      if (const auto& failure = pass.passages[s].failure) return {{}, {}, {}, failure};
    for (Pass& pass : std::span(passes).subspan(1)) {
      add_sets(base[s].start, pass.passages[s].start);
      for (std::size_t t = 0; t < base[s].frames.size(); ++t)
        add_sets(base[s].frames[t], pass.passages[s].frames[t]);
    }
    std::ranges::move(base[s].frames, std::back_inserter(whole.frames));
    whole.steps.push_back(std::move(base[s].steps));
  }
  whole.start = std::move(base.front().start);
  return whole;
}

}  // namespace

Trajectory evolve(const Course& course, const Table& sets, const Request& request,
                  const Execution& execution) {
  check(course, sets, request);
  const Kernel kernel = kernel_for(sets, execution.widest);
  const std::vector<Batch> batches =
      split({course, *course.law, request, sets, {0}, 1, execution.cancelled}, kernel.lanes);
  const int count = static_cast<int>(batches.size()), threads = std::max(execution.threads, 1);
  const std::size_t segments = course.segments.size();
  std::vector<Pass> passes(count, {std::vector<Tables>(segments), std::vector<Passage>(segments)});
  distribute(course.past.empty() ? 0 : count, threads, [&](int b) {
    const FlushSubnormals flush;
    passes[b].recalled = recall(batches[b], *kernel.make_stepper(batches[b]));
  });
  const std::vector<int> firsts = pieces_of(course, threads);
  std::atomic<int> failed = firsts.back();
  distribute(count * static_cast<int>(firsts.size() - 1), threads, [&](int task) {
    const FlushSubnormals flush;
    const int b = task % count, piece = task / count;
    passes[b].run(batches[b], *kernel.make_stepper(batches[b]), firsts[piece], firsts[piece + 1],
                  failed);
  });
  return merge(passes);
}

}  // namespace membranefit
