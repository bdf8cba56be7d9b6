#include "core/api/report.h"
#include "core/api/simulate.h"
#include "core/report/map.h"
#include "core/report/plot.h"
#include "core/report/verdict.h"

#include <QtTest>

#include <cpl_vsi.h>
#include <gdal.h>

using namespace chs;
using namespace chs::report;

namespace {

constexpr const char* hostile = "<script>alert('x')</script> & \"%1\"";

// The palette indices of a figure's first image, as GDAL's PNG driver reads them.
std::vector<std::vector<unsigned char>> decoded(const Markup& figure) {
    QByteArray png = QByteArray::fromBase64(
        QString::fromStdString(figure.html).section("base64,", 1, 1).section(u'\'', 0, 0).toLatin1());
    GDALAllRegister();
    VSIFCloseL(VSIFileFromMemBuffer("/vsimem/map.png", reinterpret_cast<GByte*>(png.data()), png.size(), FALSE));
    GDALDatasetH file = GDALOpen("/vsimem/map.png", GA_ReadOnly);
    std::vector<std::vector<unsigned char>> rows;
    for (int row = 0; file != nullptr && row < GDALGetRasterYSize(file); ++row) {
        const int width = GDALGetRasterXSize(file);
        rows.emplace_back(width);
        if (GDALRasterIO(GDALGetRasterBand(file, 1), GF_Read, 0, row, width, 1, rows.back().data(), width, 1, GDT_Byte,
                         0, 0) != CE_None) {
            rows.back().clear();
        }
    }
    GDALClose(file);
    VSIUnlink("/vsimem/map.png");
    return rows;
}

} // namespace

class TestReport : public QObject {
    Q_OBJECT

    Problem mProblem;
    FitOptions mOptions;
    FitResult mResult;
    Observer mObserver;

    QString page(const FitResult& result, const RunFacts& facts = {}) {
        return QString::fromStdString(fitReport(mProblem, mOptions, result, facts, mObserver));
    }

private slots:
    void initTestCase() {
        SimulationOptions options;
        options.design = StudyDesign::Irregular;
        mProblem = simulate(options, mObserver).problem;
        mProblem.responses.front().name = hostile;
        mOptions.method = Method::Fast;
        mOptions.knotSpacing = 1000;
        mResult = fit(mProblem, mOptions, mObserver);
    }

    void namesStayText() {
        const LayerFacts layer{hostile, hostile, hostile, {{hostile, 3}}};
        const QString html = page(mResult, {{layer}, {}, {hostile}, hostile, hostile, hostile});
        QVERIFY(!html.contains("<script"));
        QVERIFY(html.contains("&#60;script&#62;alert(&#39;x&#39;)&#60;/script&#62; &#38; &#34;%1&#34;"));
    }

    void pageIsSelfContained() {
        const QString html = page(mResult);
        QVERIFY(html.count("href=") > 0);
        QCOMPARE(html.count("href="), html.count("href='data:image/png"));
        QVERIFY(!html.contains(QRegularExpression(R"(src=|url\(|[ >'](nan|inf)[ <'])")));
    }

    void verdictComesFirstAndFollowsTheResiduals() {
        const QString html = page(mResult);
        QVERIFY(html.contains("This fit passed its checks"));
        QVERIFY(html.indexOf("passed its checks") < html.indexOf("What was read"));
        QVERIFY(page(mResult, {{}, {}, {"A warning"}, {}, {}, {}}).contains("Use this fit with care"));
        FitResult overconfident = mResult;
        for (double& residual : overconfident.sources.front().residual) {
            residual *= 3;
        }
        QVERIFY(page(overconfident).contains("Do not rely on this fit"));
    }

    void unfinishedChainsFail() {
        FitOptions options = mOptions;
        options.method = Method::Mcmc;
        options.sampler = {2, 0, 10, 20};
        const QString html = page(fit(mProblem, options, mObserver));
        QVERIFY(html.contains("Do not rely on this fit"));
        QVERIFY(html.contains("more draws"));
        QVERIFY(html.contains("<h2>Traces</h2>"));
    }

    void validationVerdictFollowsTheScores() {
        Validation validation;
        const auto verdict = [&](double baseline, std::size_t outside) {
            validation.heldOut.clear();
            for (std::size_t k = 0; k < 1000; ++k) {
                validation.heldOut.push_back({.predicted = 1,
                                              .lower = k < outside ? 0.5 : -1,
                                              .upper = 3,
                                              .baseline = baseline,
                                              .flat = 2,
                                              .block = k});
            }
            validation.model.coverage = 1 - static_cast<double>(outside) / 1000;
            return overall(findingsOf(validation));
        };
        QVERIFY(verdict(2, 50) == Trust::Good);
        QVERIFY(verdict(2, 150) == Trust::Caution);
        QVERIFY(verdict(0.5, 50) == Trust::Poor);
    }

    void mapsAreValidImagesWithNorthUp() {
        const auto cells =
            decoded(gridMap(Grid::over({0, 0, 2, 2}, 2, 2), {0, 1, HeldOut::unknown, 0.5}, Colours::Value));
        QVERIFY((cells == std::vector<std::vector<unsigned char>>{{1, 255}, {0, 128}}));
        Variable zones;
        zones.shapes = {Shape::rectangle({0, 0, 10, 5}), Shape::rectangle({0, 5, 5, 10})};
        const auto painted = decoded(supportMap(zones, std::vector{-1.0, 1.0}, Colours::Diverging));
        QCOMPARE(int{painted.at(180).at(180)}, 1);
        QCOMPARE(int{painted.at(60).at(60)}, 255);
        QCOMPARE(int{painted.at(60).at(180)}, 0);
    }

    void plotsStaySmallAndSurviveFlatData() {
        QVERIFY(scatterPlot(std::vector<Point>(1000000, {7, 7}), "x").html.size() < 100000);
        for (const Markup& plot : {scatterPlot({}, "x"), reliabilityPlot({}), tracePlot({{1e300, -1e300}, {}}, "x")}) {
            QVERIFY(QString::fromStdString(plot.html).endsWith("</svg>"));
            QVERIFY(!QString::fromStdString(plot.html).contains("nan"));
        }
    }
};

QTEST_GUILESS_MAIN(TestReport)
#include "test_report.moc"
