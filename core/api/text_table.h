// Tables of text as spreadsheets and people save them.
#pragma once

#include <QByteArray>
#include <QStringList>

#include <functional>

namespace chs {

/// Finds the encoding, the separator and the header row by itself. Titles above the header and blank rows are dropped.
class TextTable {
public:
    /// `bytes` may be only the start of a file, if the rows will not be read. Throws InputError if there is no table.
    explicit TextTable(const QByteArray& bytes);

    /// Each is unique and not blank.
    [[nodiscard]] const QStringList& names() const { return mNames; }
    /// True if the text was neither UTF-8 nor UTF-16, and was read as Windows-1252.
    [[nodiscard]] bool legacyEncoding() const { return mLegacy; }

    /// Calls `take` with the cells of each row, one for each name, and the share of the text that has been read.
    /// Throws InputError, naming the line, for a row with too many cells or a quotation that never ends.
    void forEachRow(const std::function<void(const QStringList&, double)>& take) const;

    /// The same for a table that is never held whole: `more` gives its next bytes, and at last none. The first must
    /// hold the header and some rows. Returns legacyEncoding() of the whole.
    static bool forEachRowOf(const std::function<QByteArray()>& more,
                             const std::function<void(const QStringList&)>& take);

private:
    /// Returns where it stopped. If the text `goesOn`, that may be at a row whose quotation is still open.
    qsizetype takeRows(const std::function<void(const QStringList&, double)>& take, qsizetype linesBefore,
                       bool goesOn) const;

    bool mLegacy = false;
    QString mText;
    QChar mSeparator;
    QStringList mNames;
    qsizetype mFirstRow = 0;
};

} // namespace chs
