// Cancelling, kills, full disks and memory running out lose nothing.
#include "core/api/errors.h"
#include "core/api/long_array.h"
#include "core/api/machine.h"
#include "plugin/framework/run.h"
#include "tests/plugin/harness.h"

#include <qgsapplication.h>
#include <qgsprocessingalgrunnertask.h>
#include <qgsprocessingfeedback.h>
#include <qgsprocessingregistry.h>

#include <QProcess>
#include <QScopeGuard>
#include <QSignalSpy>
#include <QThread>

#include <atomic>
#include <future>

#ifdef Q_OS_LINUX
#include <csignal>
#include <malloc.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#endif

using namespace chs;
using namespace chs::plugin;
using namespace chs::test;

namespace {

constexpr int patience = 120000;

// A folder that holds the outputs of an earlier run.
class Earlier {
public:
    explicit Earlier(const QString& name) : mFolder(scratch(name)) {
        for (const char* file : {"mean.tif", "mean.qml", "model.gpkg", "report.html", "summary.gpkg"}) {
            writeFile(name + '/' + file, "earlier");
        }
    }

    [[nodiscard]] QString path(const char* file = "") const { return mFolder + '/' + file; }
    [[nodiscard]] QVariantMap fit(const QVariantMap& more = {}) const {
        return QVariantMap{{"RESPONSES", scratch("hills.tif")},
                           {"KNOT_SPACING", 100},
                           {"OUTPUT_MEAN", path("mean.tif")},
                           {"OUTPUT_SD", path("sd.tif")}} +
               more;
    }
    /// The entries that are new or changed.
    [[nodiscard]] QStringList changes() const {
        QStringList entries = entriesOf(mFolder);
        for (const char* file : {"mean.tif", "mean.qml", "model.gpkg", "report.html", "summary.gpkg"}) {
            if (readFile(path(file)) != "earlier" || !entries.removeOne(file)) {
                entries.append(file);
            }
        }
        return entries;
    }

private:
    QString mFolder;
};

struct TaskEnd {
    bool succeeded = false;
    bool offMainThread = false;
    double progress = 0;
};

// Runs a fit as the dialog does, and cancels it once the progress bar has passed a percentage.
TaskEnd runAsTask(const QVariantMap& parameters, double cancelAfter) {
    QgsProcessingContext context;
    QgsProcessingFeedback feedback(false);
    auto* task = new QgsProcessingAlgRunnerTask(
        QgsApplication::processingRegistry()->algorithmById("changeofsupport:fit"), parameters, context, &feedback);
    std::atomic<bool> offMainThread = false;
    QObject::connect(&feedback, &QgsFeedback::progressChanged, [&](double percent) {
        offMainThread = QThread::currentThread() != QCoreApplication::instance()->thread();
        if (percent > cancelAfter) {
            feedback.cancel();
        }
    });
    QSignalSpy ended(task, &QgsProcessingAlgRunnerTask::executed);
    QgsApplication::taskManager()->addTask(task);
    if (!ended.wait(patience)) {
        qFatal("The task never ended");
    }
    return {ended.first().first().toBool(), offMainThread, feedback.progress()};
}

#ifdef Q_OS_LINUX
auto limited(decltype(RLIMIT_AS) resource, double bytes) {
    rlimit usual{};
    getrlimit(resource, &usual);
    const rlimit lower{static_cast<rlim_t>(bytes), usual.rlim_max};
    setrlimit(resource, &lower);
    return qScopeGuard([=] { setrlimit(resource, &usual); });
}

double addressSpace() {
    return readFile("/proc/self/statm").split(' ').first().toDouble() * static_cast<double>(sysconf(_SC_PAGESIZE));
}

struct Ended {
    int exitCode = -1;
    QString said;
};

// Runs a program that sees a control group with 10 MB of memory, in either version's files. Only it sees them.
Ended inContainer(const QStringList& command) {
    const QString script = R"(mount -t tmpfs limit /sys/fs/cgroup || exit
        for group in / $(cut -d: -f3 /proc/self/cgroup); do
            mkdir -p "/sys/fs/cgroup/memory$group" "/sys/fs/cgroup$group"
            echo 10000000 | tee "/sys/fs/cgroup/memory$group/memory.limit_in_bytes" >"/sys/fs/cgroup$group/memory.max"
        done
        exec "$@")";
    QProcess process;
    process.start("unshare", QStringList{"--mount", "--propagation", "private", "sh", "-c", script, "sh"} + command);
    const bool ended = process.waitForFinished(patience) && process.exitStatus() == QProcess::NormalExit;
    return ended ? Ended{process.exitCode(), QString::fromUtf8(process.readAllStandardOutput())} : Ended{-1, "no end"};
}

double bytesAllocated() {
    return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd);
}
#endif

} // namespace

class TestBadDays : public QObject {
    Q_OBJECT

private slots:
    void initTestCase() { hills().save("hills.tif"); }

#ifdef Q_OS_LINUX
    // First, so that memory freed after other tests cannot hide a leak.
    void twoHundredFitsDoNotGrowTheMemory() {
        if (CHS_SANITIZED || addressSpace() == 0) {
            QSKIP("Needs the system's own allocator, and /proc");
        }
        const QVariantMap parameters{
            {"RESPONSES", translated(scratch("hills.tif"), "tiny.tif", "-outsize 6 6 -r average")},
            {"KNOT_SPACING", 400},
            {"OUTPUT_MEAN", scratch("many/mean.tif")},
            {"OUTPUT_SD", scratch("many/sd.tif")},
            {"OUTPUT_SUMMARY", scratch("many/summary.csv")},
            {"OUTPUT_MODEL", scratch("many/model.gpkg")}};
        double settled = 0;
        qsizetype openFiles = 0;
        for (int k = 0; k < 200; ++k) {
            QVERIFY(runAlgorithm("fit", parameters).ok);
            QCoreApplication::processEvents();
            QCoreApplication::sendPostedEvents(nullptr, QEvent::DeferredDelete);
            if (k == 19) {
                settled = bytesAllocated();
                openFiles = entriesOf("/proc/self/fd").size();
            }
        }
        qInfo("%.0f bytes more for each fit", (bytesAllocated() - settled) / 180);
        QVERIFY(bytesAllocated() - settled < 180 * 1000);
        QVERIFY(entriesOf("/proc/self/fd").size() <= openFiles);
    }
#endif

    void aTaskRunsOffTheMainThreadAndReplacesEarlierOutputs() {
        const Earlier earlier("task");
        writeFile("task/mean.tif.aux.xml", "stale statistics");
        const TaskEnd end = runAsTask(earlier.fit(), 100);
        QVERIFY(end.succeeded && end.offMainThread);
        QVERIFY(end.progress > 99.8);
        QCOMPARE(Raster::load(earlier.path("mean.tif")).columns, 64);
        QVERIFY(!QFile::exists(earlier.path("mean.tif.aux.xml")));
    }

    void cancellingLeavesEarlierOutputs_data() {
        QTest::addColumn<double>("percent");
        QTest::newRow("reading") << 1.0;
        QTest::newRow("fitting") << 12.0;
        QTest::newRow("writing") << 82.0;
        QTest::newRow("after the rasters") << 94.0;
    }

    void cancellingLeavesEarlierOutputs() {
        QFETCH(double, percent);
        const Earlier earlier("cancel");
        const TaskEnd end = runAsTask(
            earlier.fit({{"CELL_SIZE", 1.5}, {"OUTPUT_SD", ""}, {"OUTPUT_MODEL", earlier.path("model.gpkg")}}),
            percent);
        QVERIFY(!end.succeeded && end.progress > percent && end.progress < 100);
        QCOMPARE(earlier.changes(), QStringList());
    }

    void aLongStepOnTheMainThreadStillHearsCancel() {
        QgsProcessingContext context;
        QgsProcessingFeedback feedback(false);
        QObject::connect(&feedback, &QgsFeedback::progressChanged, &feedback, &QgsFeedback::cancel,
                         Qt::DirectConnection);
        RunRecord record;
        const QVariantMap none;
        Run run(*QgsApplication::processingRegistry()->algorithmById("changeofsupport:fit"), none, context, feedback,
                record);
        run.keepSignalling();
        QTest::qSleep(250);
        QVERIFY(!std::async(std::launch::async, [&] { return run.cancelled(); }).get());
        QVERIFY(run.cancelled());
    }

    void aKillLeavesNothingThatLooksFinished() {
        const Earlier earlier("kill");
        QProcess process;
        process.start(QCoreApplication::applicationFilePath(),
                      {"--run", "fit", "RESPONSES=" + scratch("hills.tif"), "CELL_SIZE=0.1", "KNOT_SPACING=200",
                       "OUTPUT_MEAN=" + earlier.path("mean.tif")});
        const auto writing = [&] {
            const QStringList hidden = earlier.changes();
            return !hidden.isEmpty() && QFileInfo(earlier.path() + hidden.first() + "/mean.tif").size() > 100000;
        };
        QVERIFY(QTest::qWaitFor(writing, patience));
        process.kill();
        QVERIFY(process.waitForFinished() && process.exitStatus() == QProcess::CrashExit);
        CHS_MATCHES(earlier.changes().join(' '), "^\\.unfinished-\\w+$");
    }

    void anOutputNeverOverwritesAnInput() {
        const QString raster = hills().save("inputs/hills.tif");
        const QString zones = converted(sample("tracts.gpkg"), "inputs/zones.gpkg", "-nln zones");
        const QString shapes = converted(zones, "inputs/zones.shp");
        const QString behind = translated(raster, "inputs/view.vrt");
        QFile::link(raster, scratch("inputs/link.tif"));
        const QByteArray before = readFile(raster) + readFile(zones) + readFile(shapes);
        for (const QVariantMap& parameters : QList<QVariantMap>{
                 {{"RESPONSES", raster}, {"OUTPUT_MEAN", raster}},
                 {{"RESPONSES", raster}, {"OUTPUT_MEAN", scratch("inputs/../inputs/hills")}},
                 {{"RESPONSES", raster}, {"OUTPUT_SD", scratch("inputs/link.tif")}},
                 {{"RESPONSES", behind}, {"OUTPUT_MEAN", raster}},
                 {{"RESPONSES", scratch("hills.tif")}, {"TEMPLATE", raster}, {"OUTPUT_MEAN", raster}},
                 {{"RESPONSES", zones}, {"OUTPUT_MODEL", zones}},
                 {{"RESPONSES", zipped("in.zip", {{"a/hills.tif", raster}})}, {"OUTPUT_MODEL", scratch("in.zip")}},
                 {{"RESPONSES", zones}, {"OUTPUT_SUMMARY", "ogr:dbname='" + zones + "' table=\"zones\" (geom)"}},
                 {{"RESPONSES", shapes}, {"OUTPUT_SUMMARY", scratch("inputs/zones.dbf")}}}) {
            CHS_REFUSES(runAlgorithm("fit", parameters), "would overwrite the input");
        }
        QCOMPARE(readFile(raster) + readFile(zones) + readFile(shapes), before);
        CHS_REFUSES(
            runAlgorithm("fit",
                         {{"RESPONSES", raster}, {"OUTPUT_MEAN", scratch("a.tif")}, {"OUTPUT_SD", scratch("a.tif")}}),
            "both be written");
    }

    void aSidecarNeverReplacesTheStyleOfAnInput() {
        const QString input = translated(scratch("hills.tif"), "styles/rain.asc");
        const QString style = writeFile("styles/rain.qml", "the user's");
        QVERIFY(runAlgorithm("fit", {{"RESPONSES", input}, {"OUTPUT_MEAN", scratch("styles/rain.tif")}}).ok);
        QCOMPARE(readFile(style), "the user's");
    }

#ifdef Q_OS_LINUX
    void aFullDiskLeavesEarlierOutputs_data() {
        QTest::addColumn<QString>("output");
        QTest::addColumn<QByteArray>("file");
        QTest::newRow("raster") << "OUTPUT_MEAN" << QByteArray("mean.tif");
        QTest::newRow("report") << "OUTPUT_REPORT" << QByteArray("report.html");
        QTest::newRow("model") << "OUTPUT_MODEL" << QByteArray("model.gpkg");
        QTest::newRow("table") << "OUTPUT_SUMMARY" << QByteArray("summary.gpkg");
    }

    void aFullDiskLeavesEarlierOutputs() {
        QFETCH(QString, output);
        QFETCH(QByteArray, file);
        const Earlier earlier("full");
        std::signal(SIGXFSZ, SIG_IGN);
        const Outcome outcome = [&] {
            const auto limit = limited(RLIMIT_FSIZE, 6000);
            return runAlgorithm("fit", {{"RESPONSES", scratch("hills.tif")}, {output, earlier.path(file.constData())}});
        }();
        QVERIFY(!outcome.ok);
        CHS_MATCHES(outcome.error, "full/" + file);
        CHS_MATCHES(outcome.error, "could not be written.*disk");
        QCOMPARE(earlier.changes(), QStringList());
        CHS_SUCCEEDS(runAlgorithm(
            "fit", {{"RESPONSES", scratch("hills.tif")}, {"KNOT_SPACING", 400}, {output, scratch("roomy/" + file)}}));
    }

    void aReadOnlyFolderIsRefusedBeforeTheFit() {
        const Earlier earlier("locked");
        const auto readable = QFile::ReadOwner | QFile::ExeOwner | QFile::ReadGroup | QFile::ExeGroup |
                              QFile::ReadOther | QFile::ExeOther;
        const auto usual = readable | QFile::WriteOwner;
        QFile::setPermissions(QFileInfo(scratch("hills.tif")).path(), usual);
        QFile::setPermissions(scratch("hills.tif"), usual);
        QFile::setPermissions(earlier.path(), readable);
        // Permissions do not bind root.
        const bool root = geteuid() == 0;
        QVERIFY(!root || seteuid(65534) == 0);
        const Outcome outcome = runAlgorithm("fit", earlier.fit({{"OUTPUT_MEAN", ""}}));
        QVERIFY(!root || seteuid(0) == 0);
        QFile::setPermissions(earlier.path(), usual);
        CHS_MATCHES(outcome.error, "OUTPUT_SD.*nothing can be written.*locked.*another folder");
        QCOMPARE(outcome.log, QString());
        QCOMPARE(earlier.changes(), QStringList());
    }

    // In a sticky folder anyone may write to a file that only its owner may replace, as Windows has it for open files.
    void aFileThatCannotBeReplacedIsKeptAndAnotherNameWorks() {
        if (geteuid() != 0) {
            QSKIP("Needs the right to act as another user");
        }
        const Earlier earlier("sticky");
        QCOMPARE(chmod(QFile::encodeName(QFileInfo(scratch("hills.tif")).path()).constData(), 0755), 0);
        QCOMPARE(chmod(QFile::encodeName(scratch("hills.tif")).constData(), 0644), 0);
        QCOMPARE(chmod(QFile::encodeName(earlier.path()).constData(), 01777), 0);
        QCOMPARE(chmod(QFile::encodeName(earlier.path("mean.tif")).constData(), 0666), 0);
        QCOMPARE(seteuid(65534), 0);
        const Outcome refused = runAlgorithm("fit", earlier.fit());
        const QStringList changes = earlier.changes();
        const Outcome renamed = runAlgorithm("fit", earlier.fit({{"OUTPUT_MEAN", earlier.path("other.tif")}}));
        QCOMPARE(seteuid(0), 0);
        CHS_MATCHES(refused.error, "mean.tif' cannot be replaced.*another name");
        QCOMPARE(changes, QStringList());
        CHS_SUCCEEDS(renamed);
    }

    void withRoomNeitherOnDiskNorInMemoryAnotherFolderWorks() {
        if (CHS_SANITIZED || addressSpace() == 0) {
            QSKIP("Needs the system's own allocator, and /proc");
        }
        const QByteArray before = qgetenv("TMPDIR");
        const auto restore = qScopeGuard([&] { before.isEmpty() ? qunsetenv("TMPDIR") : qputenv("TMPDIR", before); });
        // The array fits under the limit, but would leave the tiles less than their half of it.
        const double bytes = 0.6 * addressSpace() + 1e8;
        const auto limit = limited(RLIMIT_AS, addressSpace() + bytes + 1e8);
        const auto refusalIn = [bytes](const QString& folder) {
            qputenv("TMPDIR", QFile::encodeName(folder));
            try {
                LongArray<char>().reserve(static_cast<std::size_t>(bytes));
            } catch (const InputError& error) {
                return QString(error.what());
            }
            return QString();
        };
        const QString refusal = refusalIn(scratch("absent"));
        const QString stated =
            QRegularExpression("cannot take another ([\\d.]+) GB.*TMPDIR").match(refusal).captured(1);
        QVERIFY2(std::abs(stated.toDouble() * 1e9 / bytes - 1) < 0.01, qPrintable(refusal));
        QCOMPARE(refusalIn(Earlier("spacious").path()), QString());
    }

    void underAMemoryCapLargeRequestsAreRefused() {
        if (CHS_SANITIZED || addressSpace() == 0) {
            QSKIP("Needs the system's own allocator, and /proc");
        }
        const Earlier earlier("memory");
        const QString huge = translated(scratch("hills.tif"), "huge.vrt", "-outsize 40000 40000");
        const QString large = translated(scratch("hills.tif"), "large.vrt", "-outsize 8000 8000");
        {
            const auto limit = limited(RLIMIT_AS, addressSpace() + 3e8);
            CHS_REFUSES(runAlgorithm("fit", earlier.fit({{"RESPONSES", huge}})),
                        "huge.*40000 x 40000 cells need about 25.6 GB.*times as wide");
            CHS_REFUSES(runAlgorithm("fit", earlier.fit({{"RESPONSES", large}})), "[Mm]emory");
            CHS_REFUSES(runAlgorithm("fit", earlier.fit({{"KNOT_SPACING", 0.1}})), "[Kk]not");
        }
        QCOMPARE(earlier.changes(), QStringList());
        QVERIFY(runAlgorithm("fit", earlier.fit()).ok);
    }

    void largeFilesStayOutOfATemporaryFolderInMemory() {
        // Only the thread that makes these mounts sees them.
        const auto folderWithInMemory = [](const std::vector<const char*>& folders) {
            return std::async(std::launch::async,
                              [&] {
                                  const bool mounted =
                                      unshare(CLONE_NEWNS) == 0 &&
                                      mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0 &&
                                      std::ranges::all_of(folders, [](const char* folder) {
                                          return mount("memory", folder, "tmpfs", 0, nullptr) == 0;
                                      });
                                  return mounted ? QString::fromStdString(folderForLargeFiles().string()) : QString();
                              })
                .get();
        };
        if (std::filesystem::temp_directory_path() != "/tmp" || folderWithInMemory({}).isEmpty()) {
            QSKIP("Needs the usual temporary folder, and the right to make a mount namespace");
        }
        QCOMPARE(folderWithInMemory({"/tmp"}), "/var/tmp");
        QCOMPARE(folderWithInMemory({"/tmp", "/var/tmp"}), "/tmp");
    }

    void aContainersLimitCountsAndItsRemediesWork() {
        if (CHS_SANITIZED || inContainer({"true"}).exitCode != 0) {
            QSKIP("Needs the system's own allocator, and the right to make a mount namespace");
        }
        const auto fit = [](const QString& layer) {
            return inContainer(QStringList{QCoreApplication::applicationFilePath(), "--run", "fit",
                                           "RESPONSES=" + layer, "KNOT_SPACING=400", "CELL_SIZE=400",
                                           "OUTPUT_MEAN=" + scratch("small.tif"), "PRIOR=1"});
        };
        const QString large = translated(scratch("hills.tif"), "beyond.vrt", "-outsize 1000 1000 -r cubic");
        CHS_MATCHES(fit(large).said, "1000 x 1000 cells need about 16 MB of memory, and there is 10 MB. Clip it");
        QCOMPARE(fit(translated(large, "clipped.vrt", "-srcwin 400 400 40 40")).said, QString());

        QList<QVariantList> rows;
        for (int k = 0; k < 20; ++k) {
            rows.append({rectangle(300 * (k % 5), 70 * k, 300, 70), k % 5 + k % 3});
        }
        const QString zones = saved(features("Polygon?crs=EPSG:32633&field=v:double", rows), "strips.gpkg");
        const QString dense = converted(zones, "dense.gpkg", "-segmentize 0.03");
        CHS_MATCHES(fit(dense).said,
                    "more than half of the 10 MB.*Filter the layer to under \\d+ features, or simplify");
        QCOMPARE(fit(converted(dense, "plain.gpkg", "-simplify 5")).said, QString());

        const QString text = writeFile("long.csv", "lon,lat,v\n" + QByteArray("15.0000,45.0000,1\n").repeated(80000));
        CHS_MATCHES(fit(text).said, "more than half of the 10 MB");
        QVERIFY(QFile::resize(text, 1100000000));
        CHS_MATCHES(fit(text).said, "too large to read as text");
        QVERIFY(QFile::remove(text));

        const auto modelWith = [](const QString& knots) {
            const QVariantMap given{{"RESPONSES", scratch("hills.tif")}, {"KNOT_SPACING", knots}, {"PRIOR", 1}};
            return runAlgorithm("fit", given + QVariantMap{{"METHOD", 1}, {"OUTPUT_MODEL", scratch("fine.gpkg")}});
        };
        const auto map = [](const QString& output) {
            return inContainer({QCoreApplication::applicationFilePath(), "--run", "predictraster", "CELL_SIZE=80",
                                "MODEL=" + scratch("fine.gpkg"), output + '=' + scratch("straddling.tif")});
        };
        CHS_SUCCEEDS(modelWith("25"));
        const QString refusal = map("OUTPUT_SD").said;
        CHS_MATCHES(refusal, "uncertainty on this output.*at least \\S+ m, or ask for a raster of the mean alone");
        QCOMPARE(map("OUTPUT_MEAN").exitCode, 0);
        CHS_SUCCEEDS(modelWith(refusal.section("at least ", 1).section(u' ', 0, 0)));
        QCOMPARE(map("OUTPUT_SD").said, QString());
    }
#endif
};

CHS_PLUGIN_SUITE(TestBadDays)
#include "test_bad_days.moc"
