// One row of a variable table, from its layer to values on supports in the frame.
#pragma once

#include "core/api/variable_table.h"
#include "plugin/input/field_values.h"
#include "plugin/input/fit_inputs.h"
#include "plugin/input/layers.h"
#include "plugin/input/zones_once.h"

#include <map>

namespace chs::plugin {

/// Values as the layer holds them.
struct Reading {
    /// Fills in the values, and what is known of their words and limits.
    void take(FieldValues column);
    /// The exposure or the number of trials among the companions; or else null.
    LongArray<double>* sizes();

    Variable variable;
    SourceRecord record;
    /// For a field of words: the word for each value 0, 1, 2 ...
    QStringList classNames;
    /// Why the field could not be read as numbers, if it could not.
    QString notNumeric;
    /// If the only words are limits such as <0.5: the values with each as its number, and which they are.
    std::vector<double> limits;
    std::vector<Censoring> censoring;
    /// The words of the option `ignore` that were met, and are left out already.
    QStringList ignoredWords;
    /// True if rows with a number that it names were left out already, for lying far away.
    bool ignoredStrays = false;
    /// For a raster whose numbers were scaled as they were read.
    std::optional<Scaling> scaling;
    /// As Response::contours.
    std::shared_ptr<const Variable> contours;
    /// To be warned of, under the variable's name.
    QStringList doubts;
    /// By option key (sd, moe, exposure, trials), one for each support.
    std::map<QString, LongArray<double>> companions;
    /// Set for a long stack, of which `variable` holds the first layers. Each call gives more, and at last none.
    std::function<std::vector<double>()> moreLayers;
};

struct VariableSpec {
    QString role; ///< Such as "Response 2"
    Layer layer;
    QString column;
    VariableOptions options;
    /// True if a layer without a field of numbers may be read as classes.
    bool mayBeClasses = false;
    Summing summing = Summing::Never;
};

class VariableReader {
public:
    /// On the main thread: refuses a field, band or CRS that is plainly wrong.
    static std::unique_ptr<VariableReader> make(VariableSpec spec);

    explicit VariableReader(VariableSpec spec);
    VariableReader(const VariableReader&) = delete;
    VariableReader& operator=(const VariableReader&) = delete;
    VariableReader(VariableReader&&) = delete;
    VariableReader& operator=(VariableReader&&) = delete;
    virtual ~VariableReader() = default;

    /// Such as "Response 2 (census: income)".
    [[nodiscard]] QString name() const;
    [[nodiscard]] const VariableOptions& options() const { return mSpec.options; }
    /// For a raster with evenly spaced cells.
    [[nodiscard]] virtual std::optional<GridSpec> cells() const { return std::nullopt; }

    /// Lets a large layer without dates come in Variable::longValues and longShapes.
    void allowLong() { mMayBeLong = true; }

    /// On a worker, once, before read().
    virtual Outline open(Run& run) = 0;
    /// With `needed`, what lies far from that box of the frame is left out.
    virtual Reading read(Run& run, const Frame& frame, const std::optional<Box>& needed) = 0;

protected:
    [[nodiscard]] const VariableSpec& spec() const { return mSpec; }
    [[nodiscard]] bool mayBeLong() const { return mMayBeLong; }
    void setColumnName(const QString& column) { mColumnName = column; }
    /// The `crs` option, or else `own`. Refuses a missing one.
    [[nodiscard]] QgsCoordinateReferenceSystem crsOr(const QgsCoordinateReferenceSystem& own) const;
    /// With the names and options filled in.
    [[nodiscard]] Reading emptyReading(const QgsCoordinateReferenceSystem& crs) const;
    /// The options that hold a number or name a column.
    [[nodiscard]] QStringList companionKeys() const;
    [[noreturn]] static void refuseNoOverlap();

private:
    VariableSpec mSpec;
    QString mColumnName;
    bool mMayBeLong = false;
};

std::unique_ptr<VariableReader> makeRasterReader(VariableSpec spec);
std::unique_ptr<VariableReader> makeVectorReader(VariableSpec spec);

} // namespace chs::plugin
