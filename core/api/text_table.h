// Tables of text as spreadsheets and people save them.
#pragma once

#include <QByteArray>
#include <QStringList>

#include <functional>

namespace chs {

/// Finds the encoding, the separator and the header row by itself. Titles above the header and blank rows are dropped.
class TextTable {
public:
    /// From the start of a file. Throws InputError if there is no table.
    explicit TextTable(const QByteArray& bytes);

    /// Each is unique and not blank.
    [[nodiscard]] const QStringList& names() const { return mNames; }

    /// Calls `take` with the cells of each row, one for each name. `more` gives the table's next bytes, and at last
    /// none; the first must hold the header and some rows. Returns true if the text was not Unicode, and was read as
    /// Windows-1252. Throws InputError, naming the line, for a row with too many cells or a quotation that never ends.
    static bool forEachRowOf(const std::function<QByteArray()>& more,
                             const std::function<void(const QStringList&)>& take);

private:
    /// Returns where it stopped. If the text `goesOn`, that may be at a row whose quotation is still open.
    qsizetype takeRows(const std::function<void(const QStringList&)>& take, qsizetype linesBefore, bool goesOn) const;

    bool mLegacy = false;
    QString mText;
    QChar mSeparator;
    QStringList mNames;
    qsizetype mFirstRow = 0;
};

} // namespace chs
