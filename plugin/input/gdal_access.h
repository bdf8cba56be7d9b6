// GDAL's handles, files and errors, owned and kept from QGIS's log.
#pragma once

#include <QStringList>

#include <cpl_error.h>
#include <cpl_string.h>
#include <cpl_vsi.h>
#include <gdal.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

namespace chs::plugin {

struct CloseDataset {
    void operator()(GDALDatasetH dataset) const { GDALClose(dataset); }
};
using Dataset = std::unique_ptr<void, CloseDataset>;

/// Null if it cannot be opened as any of the `kinds`, such as GDAL_OF_RASTER.
inline Dataset openAs(unsigned kinds, const QString& name) {
    return Dataset(GDALOpenEx(name.toUtf8().constData(), kinds | GDAL_OF_VERBOSE_ERROR, nullptr, nullptr, nullptr));
}

inline QString driverOf(const Dataset& dataset) {
    GDALDriverH driver = GDALGetDatasetDriver(dataset.get());
    return QString::fromUtf8(driver != nullptr ? GDALGetDriverShortName(driver) : "");
}

/// Takes over a list that GDAL has returned.
inline QStringList takeList(char** owned) {
    const CPLStringList list(owned);
    QStringList texts;
    for (int i = 0; i < list.size(); ++i) {
        texts.append(QString::fromUtf8(list[i]));
    }
    return texts;
}

/// In bytes, also for GDAL's virtual files; negative for anything but a file.
inline qint64 fileSize(const QString& path) {
    VSIStatBufL facts;
    return VSIStatL(path.toUtf8().constData(), &facts) == 0 && VSI_ISREG(facts.st_mode) ? facts.st_size : -1;
}

inline bool isFile(const QString& path) {
    return fileSize(path) >= 0;
}

/// Up to `most` bytes from the start of a file, virtual or not; nothing if it cannot be opened.
inline std::optional<QByteArray> startOf(const QString& path, qint64 most) {
    const qint64 size = fileSize(path);
    QByteArray bytes(static_cast<int>(std::clamp<qint64>(size, 0, most)), '\0');
    VSILFILE* file = size < 0 ? nullptr : VSIFOpenL(path.toUtf8().constData(), "rb");
    if (file == nullptr) {
        return std::nullopt;
    }
    const bool whole = std::cmp_equal(VSIFReadL(bytes.data(), 1, bytes.size(), file), bytes.size());
    return VSIFCloseL(file) == 0 && whole ? std::optional(bytes) : std::nullopt;
}

/// Collects the failures that GDAL reports on this thread while it lives.
class GdalErrors {
public:
    GdalErrors() { CPLPushErrorHandlerEx(&GdalErrors::record, this); }
    GdalErrors(const GdalErrors&) = delete;
    GdalErrors& operator=(const GdalErrors&) = delete;
    GdalErrors(GdalErrors&&) = delete;
    GdalErrors& operator=(GdalErrors&&) = delete;
    ~GdalErrors() { CPLPopErrorHandler(); }

    [[nodiscard]] bool any() const { return !mFirst.isEmpty(); }
    [[nodiscard]] QString first() const { return mFirst; }

private:
    static void CPL_STDCALL record(CPLErr level, CPLErrorNum /*number*/, const char* message) {
        const auto* self = static_cast<const GdalErrors*>(CPLGetErrorHandlerUserData());
        if (level >= CE_Failure && !self->any()) {
            self->mFirst = QString::fromUtf8(message).simplified();
        }
    }

    mutable QString mFirst;
};

} // namespace chs::plugin
