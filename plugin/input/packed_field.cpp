#include "plugin/input/packed_field.h"

#include "plugin/framework/strings.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace chs::plugin {
namespace {

constexpr int bytesInPart = 1 << 17;

QgsFeature featureOf(QgsFeatureId id, const QString& text) {
    QgsFeature feature(id);
    feature.setAttributes(QVector<QVariant>{text});
    return feature;
}

// Texts of one spelling differ only in digits that cannot change how a column is read. Those that can are a leading
// zero, which rules out a mark of thousands; the digits of 0 and 1, which may stand among yes and no; and those of an
// exponent, which may overflow.
QString spellingOf(const QString& text) {
    QString spelling = text;
    int sum = 0;
    bool leading = true;
    for (QChar& letter : spelling) {
        if (letter == u'e' || letter == u'E') {
            break;
        }
        if (letter >= u'0' && letter <= u'9') {
            sum += letter.digitValue();
            letter = std::exchange(leading, false) && letter == u'0' ? u'0' : u'2';
        } else if (letter.isLetter()) {
            return text;
        }
    }
    return sum > 1 ? spelling : text;
}

// Each part numbers its own words, in their order.
class Glossary {
public:
    void renumber(FieldValues& part) {
        for (double& value : part.values) {
            if (!part.words.isEmpty() && !std::isnan(value)) {
                value = mNumbers.try_emplace(part.words[static_cast<int>(value)], mNumbers.size()).first->second;
            }
        }
    }

    void sort(FieldValues& all) const {
        std::vector<double> places(mNumbers.size());
        for (const auto& [word, number] : mNumbers) {
            places[number] = static_cast<double>(all.words.size());
            all.words.append(word);
        }
        for (double& value : all.values) {
            value = places.empty() || std::isnan(value) ? value : places[static_cast<std::size_t>(value)];
        }
    }

private:
    std::map<QString, int> mNumbers;
};

} // namespace

PackedField::PackedField(const QgsField& field, VariableOptions options)
    : mOptions(std::move(options)), mIgnored(mOptions.value(QStringLiteral("ignore"))), mText(holdsText(field)) {
    mFields.append(field);
}

void PackedField::add(QgsFeatureId id, const QVariant& value) {
    ++mCount;
    if (!mText) {
        mNumbers.push_back(numberIn(value));
        return;
    }
    const QString text = value.toString().trimmed().remove(u'\0');
    // A text that is ignored cannot speak for others.
    if (const QString spelling = mIgnored.contains(text) ? QString(u'=' + text) : spellingOf(text);
        !mSpellings.contains(spelling)) {
        mSpellings.insert(spelling);
        mWitnesses.push_back(featureOf(id, text));
    }
    // Parts grow with the witnesses, which would otherwise be most of the work.
    if (mParts.empty() || mParts.back().size() > bytesInPart + 8 * std::ssize(mWitnesses)) {
        mParts.emplace_back();
    }
    mParts.back().append(text.toUtf8()).append('\0');
}

FieldValues PackedField::read(const VariableOptions& options) const {
    FieldValues all;
    all.values = mNumbers;
    all.values.reserve(mCount);
    const auto append = [&](auto& to, const auto& from) {
        to.insert(to.end(), from.begin() + std::min(std::ssize(mWitnesses), std::ssize(from)), from.end());
    };
    Glossary glossary;
    for (const QByteArray& texts : mParts) {
        std::vector<QgsFeature> features = mWitnesses;
        for (const QByteArray& text : texts.chopped(1).split('\0')) {
            features.push_back(featureOf(0, QString::fromUtf8(text)));
        }
        FieldValues part = fieldValues(features, mFields, 0, options);
        glossary.renumber(part);
        append(all.values, part.values);
        append(all.sides, part.sides);
        append(all.limits, part.limits);
        all.flagged = all.flagged.isEmpty() ? part.flagged : all.flagged;
        all.notNumeric = all.notNumeric.isEmpty() ? part.notNumeric : all.notNumeric;
    }
    glossary.sort(all);
    return all;
}

std::vector<double> PackedField::numbers() const {
    VariableOptions options = mOptions;
    options.remove(QStringLiteral("present"));
    FieldValues all = read(options);
    if (!all.notNumeric.isEmpty()) {
        refuse(all.notNumeric);
    }
    return std::move(all.values);
}

QStringList PackedField::ignoredWords() const {
    return chs::plugin::ignoredWords(mWitnesses, mFields, 0, mOptions);
}

} // namespace chs::plugin
