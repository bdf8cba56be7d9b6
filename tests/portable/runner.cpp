#include "tests/portable/runner.h"

#include "core/api/model.h"
#include "core/base/host.h"

#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <iomanip>
#include <sstream>

namespace chs::test {
namespace {

struct Skipped {};

std::vector<std::string> columns;
std::deque<Row> rows;
const Row* running = nullptr;
bool failed = false;

struct Tally {
    int passes = 0;
    int failures = 0;
    int skips = 0;
};

void runRow(const Slot& slot, const Row& row, Tally& tally) {
    running = &row;
    failed = false;
    bool skipped = false;
    try {
        slot.call();
    } catch (const Skipped&) {
        skipped = true;
    } catch (const std::exception& error) {
        verify(false, error.what(), "an exception", 0);
    }
    ++(failed ? tally.failures : skipped ? tally.skips : tally.passes);
    std::printf("%s: %s(%s)\n", failed ? "FAIL" : skipped ? "SKIP" : "PASS", slot.name.c_str(), row.name.c_str());
    std::fflush(stdout);
}

} // namespace

int runSlots(const std::vector<Slot>& all, const std::vector<std::string>& wanted) {
    std::printf("The processor offers:");
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        std::printf(" %s", hwy::TargetName(target));
    }
    std::puts("");
    Tally tally;
    for (const Slot& slot : all) {
        const bool chosen = wanted.empty() || slot.name == "initTestCase" || std::ranges::count(wanted, slot.name) > 0;
        if (!chosen || slot.name.ends_with("_data")) {
            continue;
        }
        columns.clear();
        rows.clear();
        if (const auto table = std::ranges::find(all, slot.name + "_data", &Slot::name); table != all.end()) {
            table->call();
        } else {
            rows.emplace_back();
        }
        for (const Row& row : rows) {
            runRow(slot, row, tally);
        }
    }
    std::printf("%d passed, %d failed, %d skipped\n", tally.passes, tally.failures, tally.skips);
    return tally.failures == 0 && tally.passes > 0 ? 0 : 1;
}

bool verify(bool holds, const std::string& text, const char* file, int line) {
    if (!holds) {
        failed = true;
        std::printf("%s:%d: %s\n", file, line, text.c_str());
    }
    return holds;
}

void skipForLackOfGdal() {
    throw Skipped();
}

void addColumn(const char* name) {
    columns.emplace_back(name);
}

const std::any& cell(const char* column) {
    return running->cells.at(static_cast<std::size_t>(std::ranges::find(columns, column) - columns.begin()));
}

bool same(double actual, double expected) {
    return actual == expected || (std::isnan(actual) && std::isnan(expected)) ||
           1e12 * std::abs(actual - expected) <= std::min(std::abs(actual), std::abs(expected));
}

} // namespace chs::test

chs::test::Row& QTest::newRow(const char* name) {
    return chs::test::rows.emplace_back(chs::test::Row{name, {}});
}

QString QString::arg(double number, int /*width*/, char /*format*/, int digits) const {
    std::ostringstream shown;
    shown << std::setprecision(digits) << number;
    std::string text = mText;
    for (const char* placeholder : {"%1", "%2", "%3"}) {
        if (const std::size_t place = text.find(placeholder); place != std::string::npos) {
            return QString(text.replace(place, 2, shown.str()));
        }
    }
    return *this;
}

int qEnvironmentVariableIntValue(const char* name) {
    const char* text = std::getenv(name);
    return text != nullptr ? static_cast<int>(std::strtol(text, nullptr, 10)) : 0;
}

std::string chs::host::translated(const char* source) {
    return source;
}

double chs::host::freeMemory() {
    return 0;
}

void chs::saveModel(const Model& /*model*/, const std::string& /*path*/) {
    test::skipForLackOfGdal();
}

chs::Model chs::loadModel(const std::string& /*path*/) {
    test::skipForLackOfGdal();
}
