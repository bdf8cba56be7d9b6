// GDAL's handles and errors, owned and kept from QGIS's log.
#pragma once

#include <QString>

#include <cpl_error.h>
#include <gdal.h>

#include <memory>

namespace chs {

struct CloseDataset {
    void operator()(GDALDatasetH dataset) const { GDALClose(dataset); }
};
using Dataset = std::unique_ptr<void, CloseDataset>;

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

} // namespace chs
