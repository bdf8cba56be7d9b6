#include "plugin/framework/secrets.h"

#include <QRegularExpression>

#include <vector>

namespace chs::plugin {
namespace {

// In each pattern, what follows \K is the secret.
std::vector<QRegularExpression> makePatterns() {
    const QString key =
        QStringLiteral(R"([\w.-]*(?:password|passwd|pwd|passphrase|token|secret|signature|credentials?|)"
                       R"((?:api|access|account|secret|private)[_-]?key|authorization|cookie))");
    const QString queryKey = "(?:" + key + R"(|[\w.-]*key|sig|auth|code|pass|header\.[\w-]+))";
    // Punctuation that ends a word belongs to the sentence round it.
    const QString wordEnd = QStringLiteral(R"(['")]*[.,:]?(?:\s|\z))");
    const QStringList patterns{
        // A user's name may be a token. A password may hold any sign, and is told from a port by its letters.
        R"(://\K(?:[^\s/:@\[]*:(?![0-9]+[/?]|[\\/])\S*|[^\s/?]+)(?=@))",
        R"(%3A(?:%2F%2F|//)\K(?:(?!%2F)[^\s&/])+(?=%40|@))",
        R"(\b(?:OCI|ODBC|georaster|geor):[^\s/@,]+/\K\S+(?=@))",
        R"(\b(?:georaster|geor):[^\s/@,]+,\K[^\s,]+)",
        R"((?:\|credential|http-header):[\w-]+=\K(?:'[^']*'|[^|&']+?(?=[|&]|')" + wordEnd + R"(|\z)))",
        "[?&]" + queryKey + R"(=\K[^\s&|]+?(?=[&|]|)" + wordEnd + ")",
        "(?:%3F|%26)" + queryKey + R"((?:%3D|=)\K[^\s&|]+?(?=[&|]|%26|)" + wordEnd + ")",
        R"((?:\A|[\s;,:|'"(]))" + key + R"(\s*=\s*\K(?!\*{3}[|&])(?:'(?:[^'\\]|\\.)*'|"[^"]*"|\{[^}]*\}|\S+?(?=)" +
            wordEnd + "))"};
    std::vector<QRegularExpression> compiled;
    for (const QString& pattern : patterns) {
        compiled.emplace_back(pattern, QRegularExpression::CaseInsensitiveOption);
    }
    return compiled;
}

} // namespace

QString withoutSecrets(QString text) {
    static const std::vector<QRegularExpression> patterns = makePatterns();
    for (const QRegularExpression& pattern : patterns) {
        text.replace(pattern, QStringLiteral("***"));
    }
    return text;
}

} // namespace chs::plugin
