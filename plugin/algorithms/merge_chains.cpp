#include "plugin/algorithms/algorithms.h"
#include "plugin/framework/algorithm.h"
#include "plugin/output/model_outputs.h"
#include "plugin/output/outputs.h"

namespace chs::plugin {
namespace {

class MergeChainsAlgorithm final : public Algorithm {
public:
    MergeChainsAlgorithm()
        : Algorithm(
              {"mergechains", qtr("Merge MCMC chains"), Group::Fit,
               qtr("Pools MCMC runs that were made separately into one model."),
               qtr("Pools MCMC runs that were made separately, such as on several machines, and checks that their "
                   "chains agree.\n"
                   "Fit each with the same layers, settings, seed and number of kept draws, and a different number "
                   "of the first chain."),
               qtr("mcmc,combine,parallel,cluster")}) {}

    [[nodiscard]] QgsProcessingAlgorithm* createInstance() const override {
        return makeMergeChainsAlgorithm().release();
    }

    void initAlgorithm(const QVariantMap& /*configuration*/) override {
        add<QgsProcessingParameterMultipleLayers>(
            Level::Plain, qtr("Two or more models that 'Fit and map' saved from MCMC runs of the same problem."),
            "MODELS", qtr("Fitted models"), compat::anyFile);
        addModelOutputs(*this, true);
    }

protected:
    void snapshot(Run& run) override {
        mPaths = modelPaths(run, "MODELS");
        if (mPaths.size() < 2) {
            refuse(qtr("%1 holds only one model. Choose at least two.", run.label("MODELS")));
        }
    }

    QVariantMap execute(Run& run) override {
        run.outputs().requireAny();
        std::vector<Model> models;
        QStringList history;
        Fitted merged;
        for (const QString& path : std::as_const(mPaths)) {
            run.checkCancelled();
            run.progress(0.6 * static_cast<double>(models.size()) / static_cast<double>(mPaths.size()));
            merged = Fitted::load(path);
            models.push_back(merged.model);
            history += merged.history;
        }
        merged.model = concerning(qtr("The models %1", listed(mPaths)), [&] { return mergeChains(models); });
        merged.history = history << run.record().command;
        for (const std::string& warning : merged.model.info().warnings) {
            run.warning(warning);
        }
        return writeModelOutputs(run, merged);
    }

private:
    QStringList mPaths;
};

} // namespace

std::unique_ptr<QgsProcessingAlgorithm> makeMergeChainsAlgorithm() {
    return std::make_unique<MergeChainsAlgorithm>();
}

} // namespace chs::plugin
