// What a file says of its values, which is kept for the outputs.
#pragma once

#include <QJsonObject>
#include <QString>

namespace chs::plugin {

/// In the words of the CF conventions. Each is empty if the file does not say.
struct Quantity {
    QString units;
    QString standardName;
    /// What a value is over its period, such as mean, sum or maximum.
    QString timeMethod;
    QString calendar;

    static Quantity fromJson(const QJsonObject& json) {
        return {json["units"].toString(), json["standard_name"].toString(), json["time_method"].toString(),
                json["calendar"].toString()};
    }

    [[nodiscard]] QJsonObject toJson() const {
        return {{"units", units}, {"standard_name", standardName}, {"time_method", timeMethod}, {"calendar", calendar}};
    }
};

} // namespace chs::plugin
