// The threads of one call into the engine.
#pragma once

#include "core/api/observer.h"
#include "core/math/pages.h"

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace chs {

/// Work is always cut into the same tasks, and sums are added in task order, so no result depends on the number
/// of threads. Every task starts with a check for cancellation, which throws Cancelled.
class Workers {
public:
    /// `threads` counts the caller; 0 uses every core.
    Workers(int threads, Observer& observer);
    Workers(const Workers&) = delete;
    Workers& operator=(const Workers&) = delete;
    Workers(Workers&&) = delete;
    Workers& operator=(Workers&&) = delete;
    ~Workers();

    [[nodiscard]] int threads() const { return static_cast<int>(mThreads.size()) + 1; }
    [[nodiscard]] Observer& observer() const { return mObserver; }
    void checkCancelled() const;

    /// Runs task(0) ... task(count - 1) and rethrows the first failure. Called from a task, it runs in line.
    void forEach(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task);
    /// Runs task(begin, end) over [0, count) in ranges of `grain`.
    void forRanges(std::ptrdiff_t count, std::ptrdiff_t grain,
                   const std::function<void(std::ptrdiff_t, std::ptrdiff_t)>& task);
    double sumRanges(std::ptrdiff_t count, std::ptrdiff_t grain,
                     const std::function<double(std::ptrdiff_t, std::ptrdiff_t)>& task);

private:
    void serve();
    void drain();
    void stop();

    SpareKeeper mSpares;
    Observer& mObserver;
    std::vector<std::thread> mThreads;
    std::mutex mMutex;
    std::condition_variable mWake;
    std::condition_variable mIdle;
    const std::function<void(std::ptrdiff_t)>* mTask = nullptr;
    std::ptrdiff_t mCount = 0;
    std::atomic<std::ptrdiff_t> mNext = 0;
    std::atomic<bool> mBusy = false;
    std::size_t mRound = 0;
    int mActive = 0;
    bool mStopping = false;
    std::exception_ptr mFailure;
};

/// Elements of a cheap loop that are worth one task.
inline constexpr std::ptrdiff_t cheapGrain = 16384;

/// A stretch of the observer's progress bar.
class Progress {
public:
    explicit Progress(Observer& observer, double from = 0, double to = 1)
        : mObserver(&observer), mFrom(from), mTo(to) {}

    [[nodiscard]] Progress part(double from, double to) const { return Progress(*mObserver, at(from), at(to)); }
    void report(double fraction) const { mObserver->progress(at(fraction)); }

private:
    [[nodiscard]] double at(double fraction) const { return mFrom + fraction * (mTo - mFrom); }

    Observer* mObserver;
    double mFrom;
    double mTo;
};

} // namespace chs
