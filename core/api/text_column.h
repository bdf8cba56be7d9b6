// Numbers as people type them into spreadsheets.
#pragma once

#include <QString>
#include <QStringList>

#include <optional>
#include <vector>

namespace chs {

enum class DecimalMark { Automatic, Point, Comma };

struct TextColumn {
    /// NaN for a blank, a word such as NA, or text that is no number. Yes and true are 1, and no and false
    /// are 0, unless they stand among amounts: there T is a trace of rain, and no number.
    std::vector<double> values;
    /// Positions of the texts that are no numbers.
    std::vector<int> unreadable;
    /// Position of a text such as 1,234 if nothing in the column tells which mark is the decimal one; or else -1.
    int ambiguous = -1;
    /// Empty unless limits were asked for and met: -1 for a text such as <0.5, 1 for >200, and else 0.
    std::vector<int> sides = {};
    /// Position of the first figure that was read without its flag, as 12.7 b is; or else -1.
    int flagged = -1;
};

/// Reads the whole column by one convention, which its own entries decide unless `mark` does.
TextColumn readTextColumn(const QStringList& texts, DecimalMark mark);

/// The same, where a number may be a limit, as in <0.5 or >= 200.
TextColumn readTextColumnWithLimits(QStringList texts, DecimalMark mark);

enum class Axis { Longitude, Latitude };

/// Degrees east or north from text such as -76.5, 76,5 W, W 76 30 or 76°30'15.2"W. Nothing if it is not such a text,
/// or names a hemisphere of the other axis.
std::optional<double> readDegrees(const QString& text, Axis axis);

/// True for a blank, or a word that stands for a missing value.
bool isMissingText(const QString& text);

} // namespace chs
