#include "core/api/text_table.h"

#include "core/api/errors.h"
#include "core/api/text.h"

#include <QtEndian>

#include <cpl_conv.h>
#include <cpl_string.h>

#include <algorithm>
#include <utility>
#include <vector>

namespace chs {
namespace {

constexpr std::size_t sampledRows = 50;

QString fromUtf16(const QByteArray& bytes, bool bigEndian) {
    QString text(bytes.size() / 2, u' ');
    for (int i = 0; i < text.size(); ++i) {
        const char* unit = bytes.constData() + 2 * i;
        text[i] = QChar(bigEndian ? qFromBigEndian<quint16>(unit) : qFromLittleEndian<quint16>(unit));
    }
    return text;
}

bool isBigEndian(const QByteArray& bytes) {
    return bytes.startsWith("\xFE\xFF") || bytes.startsWith('\0');
}

bool isLittleEndian(const QByteArray& bytes) {
    return bytes.startsWith("\xFF\xFE") || (bytes.size() > 1 && bytes[1] == '\0');
}

QString decoded(const QByteArray& bytes, bool& legacy) {
    if (isBigEndian(bytes) || isLittleEndian(bytes)) {
        return fromUtf16(bytes, isBigEndian(bytes));
    }
    if (bytes.contains('\0')) {
        throw InputError(tr("It holds bytes that are not text, and may be damaged. Save it again as CSV."));
    }
    // The last character may have been cut in two.
    legacy = CPLIsUTF8(bytes.constData(), static_cast<int>(bytes.lastIndexOf('\n') + 1)) == 0 ||
             (!bytes.contains('\n') && CPLIsUTF8(bytes.constData(), -1) == 0);
    if (!legacy) {
        return QString::fromUtf8(bytes);
    }
    char* recoded = CPLRecode(bytes.constData(), "CP1252", CPL_ENC_UTF8);
    QString text = QString::fromUtf8(recoded);
    CPLFree(recoded);
    return text;
}

QString withPlainLines(QString text) {
    text.remove(QChar::ByteOrderMark).replace(QLatin1String("\r\n"), QLatin1String("\n")).replace(u'\r', u'\n');
    return text;
}

// Bytes in parts that end with a line, and can each be decoded alone.
class Parts {
public:
    explicit Parts(std::function<QByteArray()> more) : mMore(std::move(more)), mHeld(mMore()) {
        mMark = isBigEndian(mHeld) ? "\xFE\xFF" : isLittleEndian(mHeld) ? "\xFF\xFE" : "";
    }

    [[nodiscard]] bool ended() const { return mHeld.isEmpty(); }

    QByteArray next() {
        for (QByteArray later = mMore(); !later.isEmpty(); later = mMore()) {
            const int end = endOfLastLine();
            mHeld += later;
            if (end > 0) {
                return mMark + std::exchange(mHeld, mHeld.mid(end)).left(end);
            }
        }
        return mMark + std::exchange(mHeld, {});
    }

private:
    // A return at the very end may be the first half of a line break.
    [[nodiscard]] int endOfLastLine() const {
        const int width = mMark.isEmpty() ? 1 : 2;
        const int low = mMark == "\xFE\xFF" ? 1 : 0;
        const int last = static_cast<int>(mHeld.size()) / width * width - width;
        for (int i = last; i >= 0; i -= width) {
            const char letter = width == 1 || mHeld[i + 1 - low] == '\0' ? mHeld[i + low] : '\0';
            if (letter == '\n' || (letter == '\r' && i < last)) {
                return i + width;
            }
        }
        return 0;
    }

    std::function<QByteArray()> mMore;
    QByteArray mHeld;
    /// That of UTF-16, or else empty.
    QByteArray mMark;
};

struct Record {
    QStringList cells;
    qsizetype end = 0;
    bool closed = true;

    /// Up to the last cell that is not blank.
    [[nodiscard]] qsizetype width() const {
        return std::find_if(cells.rbegin(), cells.rend(), [](const QString& c) { return !c.isEmpty(); }).base() -
               cells.begin();
    }
    [[nodiscard]] qsizetype filled() const { return cells.size() - cells.count(QString()); }
};

// As RFC 4180, with any separator; a run of spaces is one.
Record recordAt(const QString& text, qsizetype start, QChar separator) {
    Record record;
    QString cell;
    const QChar* letters = text.constData();
    qsizetype i = start;
    for (; i < text.size() && (letters[i] != u'\n' || !record.closed); ++i) {
        const QChar letter = letters[i];
        if (letter == u'"' && !record.closed && letters[i + 1] == u'"') {
            cell += letters[++i];
        } else if (letter == u'"' && (!record.closed || cell.trimmed().isEmpty())) {
            record.closed = !record.closed;
        } else if (letter != separator || !record.closed) {
            cell += letter;
        } else if (separator != u' ' || !cell.isEmpty()) {
            record.cells.append(std::exchange(cell, {}).trimmed());
        }
    }
    record.cells.append(cell.trimmed());
    record.end = i + 1;
    return record;
}

struct Layout {
    QChar separator;
    Record header;
    /// The rows of the sample that have as many cells as the header.
    std::ptrdiff_t agreeing = 0;
};

Layout layoutBy(const QString& text, QChar separator) {
    std::vector<Record> records;
    qsizetype fullest = 0;
    for (qsizetype at = 0; at < text.size() && records.size() < sampledRows;) {
        Record record = recordAt(text, at, separator);
        at = record.end;
        if (record.filled() > 0 && !(records.empty() && record.cells.first().startsWith(u'#') &&
                                     (record.cells.first().size() > 1 || separator == u' '))) {
            fullest = std::max<qsizetype>(fullest, record.filled());
            records.push_back(std::move(record));
        }
    }
    const auto header = std::find_if(records.begin(), records.end(), [&](const Record& record) {
        return 2 * record.filled() > fullest && record.filled() >= std::min<qsizetype>(3, fullest);
    });
    if (fullest < 2) {
        return {};
    }
    const auto alike = [&](const Record& record) { return record.cells.size() == header->cells.size(); };
    return {separator, *header, std::count_if(header, records.end(), alike)};
}

} // namespace

TextTable::TextTable(const QByteArray& bytes) : mText(withPlainLines(decoded(bytes, mLegacy))) {
    Layout best;
    // Commas come late, since they also mark decimals.
    for (const char16_t separator : {u'\t', u';', u'|', u',', u' '}) {
        if (separator != u' ' || best.agreeing < 2) {
            if (Layout layout = layoutBy(mText, separator); layout.agreeing > best.agreeing) {
                best = std::move(layout);
            }
        }
    }
    if (best.agreeing == 0) {
        throw InputError(tr("It holds no table. Save it as CSV, with a row of column names."));
    }
    mSeparator = best.separator;
    mFirstRow = best.header.end;
    for (const QString& cell : std::as_const(best.header.cells)) {
        QString name = cell.isEmpty() ? QStringLiteral("field") : cell.simplified();
        while (name == QLatin1String("field") || mNames.contains(name)) {
            name += u'_' + QString::number(mNames.size() + 1);
        }
        mNames.append(name);
    }
}

bool TextTable::forEachRowOf(const std::function<QByteArray()>& more,
                             const std::function<void(const QStringList&)>& take) {
    Parts parts(more);
    TextTable table(parts.next());
    for (qsizetype lines = 0;;) {
        const auto end = static_cast<int>(table.takeRows(take, lines, !parts.ended()));
        if (parts.ended()) {
            return table.mLegacy;
        }
        lines += table.mText.left(end).count(u'\n');
        bool legacy = false;
        table.mText = table.mText.mid(end) + withPlainLines(decoded(parts.next(), legacy));
        table.mLegacy = table.mLegacy || legacy;
        table.mFirstRow = 0;
    }
}

qsizetype TextTable::takeRows(const std::function<void(const QStringList&)>& take, qsizetype linesBefore,
                              bool goesOn) const {
    constexpr qsizetype longestQuotation = 50000000;
    for (qsizetype at = mFirstRow; at < mText.size();) {
        Record record = recordAt(mText, at, mSeparator);
        const auto line = [&] { return linesBefore + 1 + std::count(mText.begin(), mText.begin() + at, u'\n'); };
        if (!record.closed && goesOn && mText.size() - at < longestQuotation) {
            return at;
        }
        if (!record.closed) {
            throw InputError(
                tr("A quotation mark on line %1 is never closed, so the file may be truncated. Close it or "
                   "remove it.",
                   line()));
        }
        if (record.width() > mNames.size()) {
            throw InputError(tr("Line %1 has %2 cells, but there are %3 column names. Put quotation marks round any "
                                "value that holds a '%4'.",
                                line(), record.width(), mNames.size(), QString(mSeparator).toStdString()));
        }
        at = record.end;
        if (record.filled() > 0) {
            record.cells = record.cells.mid(0, mNames.size());
            while (record.cells.size() < mNames.size()) {
                record.cells.append(QString());
            }
            take(record.cells);
        }
    }
    return mText.size();
}

} // namespace chs
