// The engine's only view of its host.
#pragma once

#include <string>

namespace chs {

/// cancelled() may be called from any thread; the rest only from the thread that called the engine.
class Observer {
public:
    Observer() = default;
    Observer(const Observer&) = delete;
    Observer& operator=(const Observer&) = delete;
    Observer(Observer&&) = delete;
    Observer& operator=(Observer&&) = delete;
    virtual ~Observer() = default;

    [[nodiscard]] virtual bool cancelled() const { return false; }
    /// The share of the current call that is done, from 0 to 1.
    virtual void progress(double /*fraction*/) {}
    /// A few words on the phase that starts now.
    virtual void phase(const std::string& /*name*/) {}
    virtual void info(const std::string& /*message*/) {}
    virtual void warning(const std::string& /*message*/) {}
};

} // namespace chs
