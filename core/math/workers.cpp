#include "core/math/workers.h"

#include "core/api/errors.h"

#include <algorithm>
#include <numeric>
#include <system_error>
#include <utility>

namespace chs {

Workers::Workers(int threads, Observer& observer) : mObserver(observer) {
    const int cores = std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
    const int wanted = threads > 0 ? std::min(threads, 4 * cores) : cores;
    mThreads.reserve(static_cast<std::size_t>(wanted));
    try {
        while (this->threads() < wanted) {
            mThreads.emplace_back([this] { serve(); });
        }
    } catch (const std::system_error&) {
        // The system has no more threads to give. Those that started do the same work.
        return;
    } catch (...) {
        stop();
        throw;
    }
}

Workers::~Workers() {
    stop();
}

void Workers::stop() {
    {
        const std::lock_guard lock(mMutex);
        mStopping = true;
    }
    mWake.notify_all();
    for (auto& thread : mThreads) {
        thread.join();
    }
}

void Workers::checkCancelled() const {
    if (mObserver.cancelled()) {
        throw Cancelled();
    }
}

void Workers::serve() {
    std::unique_lock lock(mMutex);
    for (std::size_t seen = 0;;) {
        mWake.wait(lock, [&] { return mStopping || (mTask != nullptr && mRound != seen); });
        if (mStopping) {
            return;
        }
        seen = mRound;
        ++mActive;
        lock.unlock();
        drain();
        lock.lock();
        if (--mActive == 0) {
            mIdle.notify_one();
        }
    }
}

void Workers::drain() {
    try {
        for (std::ptrdiff_t i = mNext++; i < mCount; i = mNext++) {
            checkCancelled();
            (*mTask)(i);
        }
    } catch (...) {
        mNext = mCount;
        const std::lock_guard lock(mMutex);
        if (!mFailure) {
            mFailure = std::current_exception();
        }
    }
}

void Workers::forEach(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task) {
    if (count < 2 || mThreads.empty() || mBusy.exchange(true)) {
        for (std::ptrdiff_t i = 0; i < count; ++i) {
            checkCancelled();
            task(i);
        }
        return;
    }
    std::unique_lock lock(mMutex);
    mTask = &task;
    mCount = count;
    mNext = 0;
    ++mRound;
    lock.unlock();
    mWake.notify_all();
    drain();
    lock.lock();
    mIdle.wait(lock, [&] { return mActive == 0; });
    mTask = nullptr;
    const std::exception_ptr failure = std::exchange(mFailure, nullptr);
    mBusy = false;
    if (failure) {
        std::rethrow_exception(failure);
    }
}

void Workers::forRanges(std::ptrdiff_t count, std::ptrdiff_t grain,
                        const std::function<void(std::ptrdiff_t, std::ptrdiff_t)>& task) {
    forEach((count + grain - 1) / grain, [&](std::ptrdiff_t i) { task(i * grain, std::min(count, (i + 1) * grain)); });
}

double Workers::sumRanges(std::ptrdiff_t count, std::ptrdiff_t grain,
                          const std::function<double(std::ptrdiff_t, std::ptrdiff_t)>& task) {
    std::vector<double> sums(static_cast<std::size_t>((count + grain - 1) / grain));
    forRanges(count, grain, [&](std::ptrdiff_t begin, std::ptrdiff_t end) { sums[begin / grain] = task(begin, end); });
    return std::accumulate(sums.begin(), sums.end(), 0.0);
}

} // namespace chs
