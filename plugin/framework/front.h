// The base of the simple tools. Each has a few parameters in the words of one job, and runs `fit` with what they imply.
#pragma once

#include "plugin/framework/algorithm.h"
#include "plugin/input/layers.h"

namespace chs::plugin {

/// A parameter that has the name of one of `fit` is that parameter, and needs no translating.
class Front : public Algorithm {
public:
    explicit Front(Identity identity) : Algorithm(std::move(identity)) {}

protected:
    /// Adds a parameter or output of `fit` as it is, or under another label and help.
    void borrow(const char* name, Level level, const QString& label = {}, const QString& help = {});
    /// The layer of a parameter that must be given. Its faults are refused here, under that parameter's name.
    static Layer inspect(Run& run, const char* parameter);
    /// On the main thread: values for the parameters of `fit`.
    virtual QVariantMap translate(Run& run) const = 0;

private:
    Algorithm& full();
    void snapshot(Run& run) final;
    QVariantMap execute(Run& run) final;

    std::unique_ptr<QgsProcessingAlgorithm> mFull;
};

} // namespace chs::plugin
