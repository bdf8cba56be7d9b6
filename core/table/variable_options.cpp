#include "core/api/dates.h"
#include "core/api/errors.h"
#include "core/api/problem.h"
#include "core/api/text.h"
#include "core/api/variable_table.h"

#include <QLocale>

#include <algorithm>
#include <cmath>

namespace chs {
namespace {

using Type = OptionKey::Type;

OptionKey option(const char* key, Type type, const std::string& label, const std::string& help,
                 const char* choices = "") {
    return {QLatin1String(key), type, QString::fromLatin1(choices).split(u' ', Qt::SkipEmptyParts),
            QString::fromStdString(label), QString::fromStdString(help)};
}

std::vector<OptionKey> responseKeys() {
    return {
        option("family", Type::Choice, tr("Kind of data"),
               tr("What this source holds, where that differs from the kind chosen for the run."),
               "continuous presence counts trials positive"),
        option("value", Type::Choice, tr("Value is"),
               tr("Whether each value is the mean over its cell or feature, or the total in it."), "mean total"),
        option("exposure", Type::NumberOrColumn, tr("Exposure"),
               tr("For counts: the population at risk or the effort behind each count.")),
        option("trials", Type::NumberOrColumn, tr("Trials"), tr("For successes out of trials: the number of trials.")),
        option("range", Type::Text, tr("Range"),
               tr("Bounds that the quantity cannot leave, such as 0..100 for a percentage.")),
        option("in_time", Type::Choice, tr("Over its period"),
               tr("In a series whose sources have periods of different lengths: whether each value is the mean over "
                  "its period, or the total."),
               "auto mean total"),
        option("blur", Type::Text, tr("Sensor's blur"),
               tr("For a raster: the SD of its blur beyond each cell, in cells, such as 0.4 for most satellites. 0 "
                  "declares exact means. If it is not given, finer rasters show it.")),
        option("bias", Type::Choice, tr("Bias"),
               tr("For a further source: constant is one shift from the first source, and varying also allows a scale "
                  "error and a bias that changes over the map."),
               "auto constant varying"),
    };
}

std::vector<OptionKey> predictorKeys() {
    return {
        option("kind", Type::Choice, tr("Use as"),
               tr("exact keeps the detail of a fine layer; latent suits a coarse, noisy or point "
                  "layer; categorical is for classes."),
               "auto latent exact categorical"),
        option("curve", Type::Choice, tr("Effect"),
               tr("Whether an exact predictor acts through a straight line or a smooth curve."), "auto linear smooth"),
        option("knots", Type::Number, tr("Knot spacing"), tr("For a latent predictor: metres between its knots.")),
    };
}

std::vector<OptionKey> sharedKeys() {
    return {
        option("time", Type::Column, tr("Time"),
               tr("The field that dates each row of a long table; or one date, for the whole variable or the first of "
                  "its bands.")),
        option("dates", Type::Choice, tr("Order of dates"),
               tr("Whether day, month or year comes first. It is needed only where 01/02/2020 could mean two things."),
               "auto dmy mdy ymd"),
        option("period", Type::Choice, tr("Each value holds for"),
               tr("The period of a dated value. step lasts until the next date."),
               "auto instant hour day month year step"),
        option("shift", Type::Text, tr("Shift in time"),
               tr("Added to every date, such as -1 day or 5 hours. With 0 the dates are kept, even if a grid seems out "
                  "of step with the stations.")),
        option("where", Type::Text, tr("Only the rows where"),
               tr("A QGIS expression that picks the rows to use, such as element='TMAX' or year=2020.")),
        option("repeats", Type::Choice, tr("Rows that share a place"),
               tr("keep uses every row as it is, even if rows overlap or seem to hold different things. merge takes "
                  "zones with the same figures for parts of one."),
               "auto keep merge"),
        option("codes", Type::Choice, tr("Codes for missing data"),
               tr("keep takes a value that repeats far from the rest for a real one."), "auto keep"),
        option("present", Type::Classes, tr("Present classes"),
               tr("The values that count as present, such as 41|42|43 or 41..43. All others count as absent.")),
        option("ignore", Type::Classes, tr("Ignored values"),
               tr("The values to treat as missing, such as water classes or -9999.")),
        option("noise", Type::Choice, tr("Measurement error"),
               tr("constant is the same everywhere, area is smaller for larger features, none declares the "
                  "values free of error, and robust resists wild values."),
               "auto constant area none robust"),
        option("sd", Type::NumberOrColumn, tr("Known SD"), tr("The known standard error of each value.")),
        option("moe", Type::NumberOrColumn, tr("Margin of error"), tr("The published margin of error of each value.")),
        option("level", Type::Text, tr("Level of the margin"),
               tr("The confidence level at which the margin was published, such as 90 or 95.")),
        option("support", Type::Choice, tr("Support"),
               tr("centroid treats each cell or feature as a point at its centre."), "shape centroid"),
        option("decimal", Type::Choice, tr("Decimal mark"),
               tr("How numbers held as text are written. It is needed only where 1,234 could mean two things."),
               "auto point comma"),
        option("x", Type::Column, tr("X field"), tr("For a table without geometry: the easting or longitude.")),
        option("y", Type::Column, tr("Y field"), tr("For a table without geometry: the northing or latitude.")),
        option("crs", Type::Text, tr("CRS"),
               tr("The CRS of the coordinates, such as EPSG:4326, if the layer's own is missing or wrong.")),
    };
}

QString checkedValue(const OptionKey& key, const QString& value) {
    const std::string name = key.key.toStdString();
    if (key.type == Type::Choice) {
        if (!key.choices.contains(value.toLower())) {
            throw InputError(tr("The option %1 cannot be '%2'. Use one of: %3.", name, value.toStdString(),
                                key.choices.join(QStringLiteral(", ")).toStdString()));
        }
        return value.toLower();
    }
    if (value.isEmpty() || (key.type == Type::Classes && ClassSet(value).empty())) {
        throw InputError(tr("The option %1 has no value. Write %1=value, or remove it.", name));
    }
    if (const double blur = plainNumber(value).value_or(-1); key.key == u"blur" && !(blur >= 0 && blur <= mostBlur)) {
        throw InputError(tr("The option blur cannot be '%1'. Give a number of cells from 0 to %2, as in blur=0.4.",
                            value.toStdString(), mostBlur));
    }
    if (key.key == u"range" && !parseRange(value)) {
        throw InputError(tr("The option range cannot be '%1'. Give the lower and the upper bound, as in range=0..100.",
                            value.toStdString()));
    }
    if (key.key == u"shift" && !parseShift(value)) {
        throw InputError(tr("The option shift cannot be '%1'. Give minutes, hours, days or months, as in shift=-1day.",
                            value.toStdString()));
    }
    if (key.type == Type::Number && !(plainNumber(value).value_or(0) > 0)) {
        throw InputError(tr("The option %1 cannot be '%2'. Give a number above zero.", name, value.toStdString()));
    }
    return value;
}

} // namespace

std::optional<std::pair<double, double>> parseRange(const QString& text) {
    const QStringList ends = text.split(QStringLiteral(".."));
    const std::optional<double> low = plainNumber(ends.first().trimmed());
    const std::optional<double> high = plainNumber(ends.last().trimmed());
    return ends.size() == 2 && low && high && *low < *high ? std::optional(std::pair(*low, *high)) : std::nullopt;
}

std::vector<OptionKey> optionKeys(Role role) {
    std::vector<OptionKey> keys = role == Role::Response ? responseKeys() : predictorKeys();
    const std::vector<OptionKey> shared = sharedKeys();
    keys.insert(keys.end(), shared.begin(), shared.end());
    return keys;
}

VariableOptions parseOptions(const QString& text, Role role) {
    const std::vector<OptionKey> keys = optionKeys(role);
    VariableOptions options;
    for (const QString& pair : splitOutsideQuotes(text, QStringLiteral(";"))) {
        if (pair.trimmed().isEmpty()) {
            continue;
        }
        const QString name = pair.section(u'=', 0, 0).trimmed().toLower();
        const auto key = std::find_if(keys.begin(), keys.end(), [&](const OptionKey& k) { return k.key == name; });
        if (key == keys.end()) {
            QStringList known;
            for (const OptionKey& k : keys) {
                known.append(k.key);
            }
            throw InputError(tr("There is no option '%1' here. Write key=value pairs separated by semicolons, with "
                                "these keys: %2.",
                                name.toStdString(), known.join(QStringLiteral(", ")).toStdString()));
        }
        if (options.contains(name)) {
            throw InputError(tr("The option %1 is given twice. Keep one.", name.toStdString()));
        }
        options.insert(name, checkedValue(*key, pair.section(u'=', 1).trimmed()));
    }
    return options;
}

QString optionsText(const VariableOptions& options) {
    QStringList pairs;
    for (auto entry = options.begin(); entry != options.end(); ++entry) {
        pairs.append(entry.key() + u'=' + entry.value());
    }
    return pairs.join(u';');
}

std::optional<double> plainNumber(const QString& text) {
    static const QLocale locale = [] {
        QLocale plain = QLocale::c();
        plain.setNumberOptions(QLocale::RejectGroupSeparator);
        return plain;
    }();
    bool ok = false;
    const double value = locale.toDouble(text.trimmed(), &ok);
    return ok && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

} // namespace chs
