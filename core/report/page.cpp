#include "core/report/page.h"

#include "core/api/text.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace chs::report {
namespace {

constexpr const char* preamble = R"(<!DOCTYPE html>
<html><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body{font:15px/1.45 system-ui,sans-serif;color:#1d2329;background:#fff;max-width:1020px;margin:1.5em auto;
padding:0 1em;overflow-wrap:break-word}
h1{font-size:1.6em}h2{font-size:1.25em;margin-top:1.8em;border-bottom:1px solid #d5dae0}h3{font-size:1em}
.verdict{border-left:6px solid;padding:.3em 1em;border-radius:4px}.verdict h2{border:0;margin:.5em 0}
.verdict ul{list-style:none;padding:0}.verdict li{margin:.4em 0 .4em 5.5em}
.verdict b{display:inline-block;width:5.5em;margin-left:-5.5em}
div.good{border-color:#1a7f4b;background:#edf8f1}div.caution{border-color:#a86400;background:#fff7e6}
div.poor{border-color:#b3261e;background:#fdeeed}b.good{color:#1a7f4b}b.caution{color:#a86400}b.poor{color:#b3261e}
.wide{overflow-x:auto}table{border-collapse:collapse;margin:.6em 0}
th,td{text-align:left;vertical-align:top;padding:.25em 1.4em .25em 0;border-bottom:1px solid #e6e9ed}
.n{text-align:right;font-variant-numeric:tabular-nums;white-space:nowrap}
figure{display:inline-block;vertical-align:top;width:320px;margin:.5em 16px .5em 0;break-inside:avoid}
figcaption{font-size:.85em;color:#4d5761}svg{font-size:11px;display:block}svg image{image-rendering:pixelated}
pre{white-space:pre-wrap;overflow-wrap:anywhere;background:#f3f5f7;padding:.8em;border-radius:4px}
</style>
)";

std::string className(Trust trust) {
    return std::array{"good", "caution", "poor"}[static_cast<std::size_t>(trust)];
}

std::string badge(Trust trust) {
    return std::array{tr("Passed"), tr("Note"), tr("Failed")}[static_cast<std::size_t>(trust)];
}

} // namespace

std::string escaped(const std::string& text) {
    std::string result;
    for (const char letter : text) {
        if (letter == '&' || letter == '<' || letter == '>' || letter == '"' || letter == '\'') {
            result += "&#" + std::to_string(letter) + ';';
        } else {
            const bool control = static_cast<unsigned char>(letter) < ' ' && letter != '\n';
            result += control ? ' ' : letter;
        }
    }
    return result;
}

std::string figure(double value) {
    return std::isfinite(value) ? formatNumber(value + 0.0) : "–";
}

std::string percent(double share) {
    return std::isfinite(share) ? formatNumber(std::round(1000 * share) / 10) + '%' : figure(share);
}

Trust overall(const std::vector<Finding>& findings) {
    Trust worst = Trust::Good;
    for (const Finding& finding : findings) {
        worst = std::max(worst, finding.trust);
    }
    return worst;
}

std::string titleOf(const std::string& subject, const std::string& kind) {
    return tr("%1: %2", subject.empty() ? tr("Change of Support") : subject, kind);
}

Page::Page(const std::string& title) : mHtml(preamble) {
    element("title", title);
    mHtml += "</head><body>\n";
    element("h1", title);
}

void Page::element(const std::string& tag, const std::string& text) {
    mHtml += '<' + tag + '>' + escaped(text) + "</" + tag.substr(0, tag.find(' ')) + ">\n";
}

void Page::section(const std::string& title) {
    element("h2", title);
}

void Page::subsection(const std::string& title) {
    element("h3", title);
}

void Page::paragraph(const std::string& text) {
    element("p", text);
}

void Page::code(const std::string& text) {
    element("pre", text);
}

void Page::list(const std::vector<std::string>& items) {
    mHtml += "<ul>";
    for (const std::string& item : items) {
        element("li", item);
    }
    mHtml += "</ul>\n";
}

void Page::verdict(const std::string& headline, std::vector<Finding> findings) {
    std::stable_sort(findings.begin(), findings.end(),
                     [](const Finding& a, const Finding& b) { return a.trust > b.trust; });
    mHtml += "<div class='verdict " + className(overall(findings)) + "'>";
    element("h2", headline);
    mHtml += "<ul>";
    for (const Finding& finding : findings) {
        mHtml += "<li><b class='" + className(finding.trust) + "'>" + escaped(badge(finding.trust)) + " </b>" +
                 escaped(finding.text) + "</li>\n";
    }
    mHtml += "</ul></div>\n";
}

void Page::table(const Row& head, const std::vector<Row>& rows, std::size_t firstNumeric) {
    const auto addRow = [&](const Row& row, const std::string& tag) {
        mHtml += "<tr>";
        for (std::size_t i = 0; i < row.size(); ++i) {
            element(i < firstNumeric ? tag : tag + " class='n'", row[i]);
        }
        mHtml += "</tr>\n";
    };
    mHtml += "<div class='wide'><table>";
    if (!head.empty()) {
        addRow(head, "th");
    }
    for (const Row& row : rows) {
        addRow(row, "td");
    }
    mHtml += "</table></div>\n";
}

void Page::picture(const Markup& drawing, const std::string& caption) {
    mHtml += "<figure>" + drawing.html;
    element("figcaption", caption);
    mHtml += "</figure>";
}

void Page::include(const Markup& page) {
    const std::size_t start = page.html.find("<h1>");
    mHtml += "<hr>" + page.html.substr(start, page.html.rfind("</body>") - start);
}

std::string Page::finish() const {
    return mHtml + "</body></html>\n";
}

} // namespace chs::report
