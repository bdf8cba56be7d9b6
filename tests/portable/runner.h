// As much of QtTest as the engine's suites use, so that the same files run where there is no Qt.
#pragma once

#include <any>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <string>
#include <vector>

namespace chs::test {

struct Slot {
    std::string name;
    std::function<void()> call;
};

struct Row {
    std::string name;
    std::vector<std::any> cells;

    template <typename T> Row& operator<<(const T& cell) {
        cells.emplace_back(cell);
        return *this;
    }
};

/// Runs the slots that the arguments name, or else all. Returns the exit status.
int runSlots(const std::vector<Slot>& all, const std::vector<std::string>& wanted);
/// Returns `holds`, and fails the running test unless it does.
bool verify(bool holds, const std::string& text, const char* file, int line);
/// Ends the running test, which is counted as skipped.
[[noreturn]] void skipForLackOfGdal();
void addColumn(const char* name);
const std::any& cell(const char* column);

/// As in Qt, real numbers need agree only to twelve digits.
bool same(double actual, double expected);
template <typename A, typename B> bool same(const A& actual, const B& expected) {
    return actual == expected;
}

} // namespace chs::test

class QObject {};

class QString {
public:
    explicit QString(std::string text) : mText(std::move(text)) {}
    /// Fills the lowest placeholder.
    [[nodiscard]] QString arg(double number, int width = 0, char format = 'g', int digits = 6) const;
    static QString number(double value) { return QString("%1").arg(value); }
    [[nodiscard]] std::string toStdString() const { return mText; }

private:
    std::string mText;
};

/// Only tests of the model file ask for one, and that file needs GDAL.
class QTemporaryDir {
public:
    QTemporaryDir() { chs::test::skipForLackOfGdal(); }
    static QString filePath(const std::string& name) { return QString(name); }
};

struct QTest {
    template <typename T> static void addColumn(const char* name) { chs::test::addColumn(name); }
    static chs::test::Row& newRow(const char* name);
};

int qEnvironmentVariableIntValue(const char* name);

struct Slots;

#define slots
#define Q_OBJECT friend struct ::Slots;
#define QStringLiteral(text) QString(text)
#define qPrintable(text) (text).toStdString()
#define qInfo(...) (std::printf(__VA_ARGS__), std::puts(""))
#define QFETCH(Type, name) const auto name = std::any_cast<Type>(chs::test::cell(#name))
#define QVERIFY2(condition, text)                                                                                      \
    do {                                                                                                               \
        if (!chs::test::verify(static_cast<bool>(condition), text, __FILE__, __LINE__)) {                              \
            return;                                                                                                    \
        }                                                                                                              \
    } while (false)
#define QVERIFY(condition) QVERIFY2(condition, #condition)
#define QCOMPARE(actual, expected) QVERIFY2(chs::test::same(actual, expected), #actual " is not " #expected)
#define QVERIFY_EXCEPTION_THROWN(expression, Error)                                                                    \
    try {                                                                                                              \
        expression;                                                                                                    \
        QVERIFY2(false, #expression " throws nothing");                                                                \
    } catch (const Error&) {                                                                                           \
    }
#define QTEST_APPLESS_MAIN(Class) using Suite = Class;
#define QTEST_GUILESS_MAIN(Class) using Suite = Class;

#define CHS_SLOT(name)                                                                                                 \
    chs::test::Slot {                                                                                                  \
#name, [&suite] { suite.name(); }                                                                              \
    }
#define CHS_SLOTS(...)                                                                                                 \
    struct Slots {                                                                                                     \
        static std::vector<chs::test::Slot> of(Suite& suite) { return {__VA_ARGS__}; }                                 \
    };                                                                                                                 \
    int main(int argc, char** argv) {                                                                                  \
        Suite suite;                                                                                                   \
        return chs::test::runSlots(Slots::of(suite), {argv + 1, argv + argc});                                         \
    }
