// An HTML page under construction. Every std::string that it is given is text; only Markup is markup.
#pragma once

#include <string>
#include <vector>

namespace chs::report {

struct Markup {
    std::string html;
};

/// Safe in element content and in quoted attributes.
std::string escaped(const std::string& text);
/// Four significant digits, or a dash for an unknown figure.
std::string figure(double value);
std::string percent(double share);

enum class Trust { Good, Caution, Poor };

struct Finding {
    Trust trust = Trust::Good;
    std::string text;
};

/// The worst of the findings.
Trust overall(const std::vector<Finding>& findings);

using Row = std::vector<std::string>;

/// Such as "Lead: fit report". Without a subject, the plugin's name stands for it.
std::string titleOf(const std::string& subject, const std::string& kind);

class Page {
public:
    explicit Page(const std::string& title);

    void section(const std::string& title);
    void subsection(const std::string& title);
    void paragraph(const std::string& text);
    void code(const std::string& text);
    void list(const std::vector<std::string>& items);
    /// The findings are shown worst first.
    void verdict(const std::string& headline, std::vector<Finding> findings);
    /// Columns from `firstNumeric` on are aligned right. An empty `head` gives a table without one.
    void table(const Row& head, const std::vector<Row>& rows, std::size_t firstNumeric);
    /// Figures that follow each other stand side by side.
    void picture(const Markup& drawing, const std::string& caption);
    /// The body of a page that finish() has made.
    void include(const Markup& page);

    [[nodiscard]] std::string finish() const;

private:
    void element(const std::string& tag, const std::string& text);

    std::string mHtml;
};

} // namespace chs::report
