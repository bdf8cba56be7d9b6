// PREDICTORS in the tools that predict: other values of a saved model's predictors.
#pragma once

#include "plugin/framework/fitted.h"
#include "plugin/input/readers.h"

namespace chs::plugin {

class Scenario {
public:
    static void addParameters(Algorithm& algorithm);
    void snapshot(Run& run) { mReaders = makeReaders(run, Role::Predictor); }
    [[nodiscard]] bool given() const { return !mReaders.empty(); }
    /// Puts the layers into the model. `area` is where it will be asked, in its frame.
    void apply(Run& run, Fitted& fitted, const Box& area) const;

private:
    Readers mReaders;
};

} // namespace chs::plugin
