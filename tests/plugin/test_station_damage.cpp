// Files of stations whose counts, indexes, dimensions and attributes are damaged at random, from a fixed seed.
// CHS_DAMAGED_FILES asks for more of them than the usual 400.
#include "plugin/input/station_layout.h"
#include "tests/plugin/harness.h"

#include <numeric>
#include <random>

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();
constexpr double firstReading = 101;

struct File {
    QMap<QByteArray, int> dimensions{{"station", 3}, {"time", 2}, {"obs", 6}, {"profile", 4}, {"two", 2}};
    std::vector<NetcdfVariable> variables;

    [[nodiscard]] std::size_t sizeOf(const NetcdfVariable& variable) const {
        return std::accumulate(variable.dimensions.begin(), variable.dimensions.end(), std::size_t{1},
                               [this](std::size_t size, const QByteArray& name) { return size * dimensions[name]; });
    }
};

// One in each of CF's layouts, with the readings first.
std::vector<File> soundFiles() {
    const QMap<QByteArray, QByteArray> days{{"units", "days since 2001-01-01"}};
    const std::vector<std::pair<QByteArrayList, std::vector<NetcdfVariable>>> layouts{
        {{"time", "station"},
         {{"time", {"time"}, {1, 2}, {{"units", days["units"]}, {"bounds", "ends"}}},
          {"ends", {"time", "two"}, {0, 1, 1, 2}}}},
        {{"station", "two"}, {{"t", {"station", "two"}, {0, 1, 0, 2, 0, 1}, days}}},
        {{"obs"},
         {{"count", {"station"}, {2, 1, 3}, {{"sample_dimension", "obs"}}}, {"t", {"obs"}, {0, 1, 0, 0, 1, 2}, days}}},
        {{"obs"},
         {{"index", {"obs"}, {2, 0, 1, 0, 2, 1}, {{"instance_dimension", "station"}}},
          {"t", {"obs"}, {0, 0, 0, 1, 1, 1}, days}}},
        {{"obs"},
         {{"count", {"profile"}, {2, 1, 1, 2}, {{"sample_dimension", "obs"}}},
          {"index", {"profile"}, {0, 1, 2, 0}, {{"instance_dimension", "station"}}},
          {"t", {"profile"}, {0, 0, 0, 1}, days},
          {"z", {"obs"}, {5, 5, 5, 5, 5, 5}, {{"positive", "down"}}}}}};
    std::vector<File> files;
    for (const auto& [along, others] : layouts) {
        File file;
        file.variables = {{"rain", along, std::vector<double>(6), {{"coordinates", "t x y"}}},
                          {"x", {"station"}, {10, 10.1, 10.3}, {{"units", "degrees_east"}}},
                          {"y", {"station"}, {40, 40.2, 40.1}, {{"units", "degrees_north"}}}};
        file.variables.insert(file.variables.end(), others.begin(), others.end());
        files.push_back(file);
    }
    return files;
}

void damage(File& file, std::mt19937& random) {
    static const std::vector<double> numbers{-1,  0,    0.5,   2.999, 3,     4,       6,       7,
                                             1e9, 5e18, 1e300, -1e30, 1e-30, missing, INFINITY};
    static const QByteArrayList dimensions = File().dimensions.keys();
    static const std::vector<std::pair<QByteArray, QByteArrayList>> attributes{
        {"sample_dimension", dimensions},
        {"instance_dimension", dimensions},
        {"bounds", {"ends", "rain", "x", "t", "absent"}},
        {"climatology", {"ends", "count", "t"}},
        {"coordinates", {"", "rain", "x x", "absent", "count index z"}},
        {"units", {"", "days since", "days since never", "months since 2001-01-01", "degrees_east", "degrees_north"}},
        {"calendar", {"360_day", "julian", "none", "lunar"}},
        {"axis", {"Z", "T"}},
        {"valid_range", {"1 0", "0 1", "x"}}};
    const auto any = [&](auto& list) -> auto& {
        return *(list.begin() + random() % list.size());
    };
    NetcdfVariable& variable = any(file.variables);
    switch (random() % 8) {
    case 0:
        file.dimensions[any(dimensions)] = 1 + static_cast<int>(random() % 7);
        break;
    case 1:
        any(variable.dimensions) = any(dimensions);
        break;
    case 2:
        variable.dimensions.append(any(dimensions));
        break;
    case 3:
        file.variables.erase(file.variables.begin() + 1 +
                             static_cast<std::ptrdiff_t>(random() % (file.variables.size() - 1)));
        break;
    case 4:
    case 5: {
        const auto& [name, texts] = any(attributes);
        variable.attributes[name] = any(texts);
        break;
    }
    default:
        any(variable.values) = any(numbers);
    }
}

// Each reading gets a number of its own, so that one that is made up or used twice shows.
QString written(File& file, int number) {
    for (NetcdfVariable& variable : file.variables) {
        variable.values.resize(file.sizeOf(variable), 1);
    }
    std::iota(file.variables.front().values.begin(), file.variables.front().values.end(), firstReading);
    return netcdf(QStringLiteral("stations%1.nc").arg(number), file.dimensions, file.variables);
}

bool linksStayInside(const QString& path, std::size_t readings) {
    const GdalErrors quiet;
    const StationLayout layout(arrays::openRoot(path));
    const StationLayout::Coordinates found = layout.coordinatesOf("rain").value_or(StationLayout::Coordinates{});
    for (const StationLayout::Coordinate& coordinate : {found.x, found.y, found.time, found.vertical}) {
        for (std::size_t k = 0; coordinate.link && k < readings; ++k) {
            if (std::cmp_greater_equal(coordinate.link(k),
                                       GDALMDArrayGetTotalElementsCount(layout.array(coordinate.name).get()))) {
                return false;
            }
        }
    }
    return true;
}

// A file whose readings lie at depths, or share few times, is read as a table with a row for each.
Outcome readingsIn(const QString& path) {
    const QString source = "NETCDF:\"" + path + "\":rain";
    const Outcome wide = readInputs(response(source, "all"));
    const QString options = wide.error.contains(", time,") ? "time=time" : "";
    return wide.error.contains("Its fields are") ? readInputs(response(source, "rain", options)) : wide;
}

// Readings at one place and time may have been averaged, so only their range and number are known.
bool holdsOnlyReadings(const Outcome& read, std::size_t readings) {
    std::vector<double> values(read.response().values.begin(), read.response().values.end());
    std::erase_if(values, [](double value) { return std::isnan(value); });
    return values.size() <= readings && std::ranges::all_of(values, [&](double value) {
               return value >= firstReading && value < firstReading + static_cast<double>(readings);
           });
}

} // namespace

class TestStationDamage : public QObject {
    Q_OBJECT

private slots:
    void theSoundFilesAreRead() {
        int number = 0;
        for (File file : soundFiles()) {
            const Outcome read = readingsIn(written(file, --number));
            CHS_SUCCEEDS(read);
            QCOMPARE(read.response().shapes.size(), 3U);
            QVERIFY(holdsOnlyReadings(read, 6));
        }
    }

    void aDamagedFileGivesItsOwnReadingsOrAClearRefusal() {
        const std::vector<File> sound = soundFiles();
        const int count = std::max(400, qEnvironmentVariableIntValue("CHS_DAMAGED_FILES"));
        int accepted = 0;
        for (int seed = 0; seed < count; ++seed) {
            std::mt19937 random(seed);
            File file = sound[seed % sound.size()];
            for (int times = 1 + seed % 3; times > 0; --times) {
                damage(file, random);
            }
            const QString path = written(file, seed);
            const std::size_t readings = file.variables.front().values.size();
            QVERIFY2(linksStayInside(path, readings), qPrintable(path));
            const Outcome read = readingsIn(path);
            // An exception of the standard library would give neither the layer's name nor a sentence.
            QVERIFY2(read.ok ? holdsOnlyReadings(read, readings) : matches(read.error, "rain.*\\. [A-Z]"),
                     qPrintable(path + ": " + read.error));
            accepted += read.ok ? 1 : 0;
            QFile::remove(path);
        }
        QVERIFY2(accepted > count / 4 && accepted < count * 9 / 10, qPrintable(QString::number(accepted)));
    }
};

CHS_PLUGIN_SUITE(TestStationDamage)
#include "test_station_damage.moc"
