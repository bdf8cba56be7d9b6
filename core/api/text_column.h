// Numbers as people type them into spreadsheets.
#pragma once

#include <QString>
#include <QStringList>

#include <vector>

namespace chs {

enum class DecimalMark { Automatic, Point, Comma };

struct TextColumn {
    /// NaN for a blank, a word such as NA, or text that is no number. Yes and true are 1; no and false are 0.
    std::vector<double> values;
    /// Positions of the texts that are no numbers.
    std::vector<int> unreadable;
    /// Position of a text such as 1,234 if nothing in the column tells which mark is the decimal one; or else -1.
    int ambiguous = -1;
};

/// Reads the whole column by one convention, which its own entries decide unless `mark` does.
TextColumn readTextColumn(const QStringList& texts, DecimalMark mark);

/// True for a blank, or a word that stands for a missing value.
bool isMissingText(const QString& text);

} // namespace chs
