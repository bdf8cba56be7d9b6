// Tells the observer, and keeps the words for the model.
#pragma once

#include "core/api/model.h"
#include "core/api/observer.h"
#include "core/api/text.h"

#include <utility>

namespace chs {

class Log {
public:
    Log(Observer& observer, ModelInfo& info) : mObserver(observer), mInfo(info) {}

    [[nodiscard]] Observer& observer() const { return mObserver; }
    void phase(const std::string& name) { mObserver.phase(name); }
    void note(const std::string& message) {
        mObserver.info(message);
        mInfo.notes.push_back(message);
    }
    void warn(const std::string& message) {
        mObserver.warning(message);
        mInfo.warnings.push_back(message);
    }

private:
    Observer& mObserver;
    ModelInfo& mInfo;
};

/// Passes on Cancel and nothing else.
class OnlyCancel final : public Observer {
public:
    explicit OnlyCancel(const Observer& host) : mHost(host) {}
    [[nodiscard]] bool cancelled() const override { return mHost.cancelled(); }

private:
    const Observer& mHost;
};

/// Keeps back the messages of a fit that may yet be discarded.
class HeldMessages final : public Observer {
public:
    explicit HeldMessages(Observer& host) : mHost(host) {}

    [[nodiscard]] bool cancelled() const override { return mHost.cancelled(); }
    void progress(double fraction) override { mHost.progress(fraction); }
    void phase(const std::string& name) override { mHost.phase(name); }
    void info(const std::string& message) override { mMessages.emplace_back(&Observer::info, message); }
    void warning(const std::string& message) override { mMessages.emplace_back(&Observer::warning, message); }

    /// Passes them on, in their order.
    void release() {
        for (const auto& [tell, message] : std::exchange(mMessages, {})) {
            (mHost.*tell)(message);
        }
    }

private:
    Observer& mHost;
    std::vector<std::pair<void (Observer::*)(const std::string&), std::string>> mMessages;
};

/// Tells nobody, for work whose choices have been logged already.
struct Silence {
    Observer nobody;
    ModelInfo info;
    Log log{nobody, info};
};

} // namespace chs
