// For a job that repeats a fit, as cross-validation does.
#pragma once

#include "core/api/observer.h"

#include <map>
#include <string>
#include <vector>

namespace chs {

/// The message without its figures, by which its repeats are known.
inline std::string wordingOf(std::string message) {
    std::erase_if(
        message, [](char letter) { return std::string_view("0123456789.-+e").find(letter) != std::string_view::npos; });
    return message;
}

/// Gives each step its part of the progress bar, and passes on a warning only in the first step that has it.
class StepObserver final : public Observer {
public:
    StepObserver(Observer& host, std::vector<std::string>& warnings) : mHost(host), mWarnings(warnings) {}

    void step(double from, double to) {
        mFrom = from;
        mTo = to;
    }

    [[nodiscard]] bool cancelled() const override { return mHost.cancelled(); }
    void progress(double fraction) override { mHost.progress(mFrom + (mTo - mFrom) * fraction); }
    // The later folds would only say the same again.
    void info(const std::string& message) override {
        if (mFrom == 0) {
            mHost.info(message);
        }
    }
    void warning(const std::string& message) override {
        if (mFirstStep.try_emplace(wordingOf(message), mFrom).first->second == mFrom) {
            mWarnings.push_back(message);
            mHost.warning(message);
        }
    }

private:
    Observer& mHost;
    std::vector<std::string>& mWarnings;
    std::map<std::string, double> mFirstStep;
    double mFrom = 0;
    double mTo = 1;
};

} // namespace chs
