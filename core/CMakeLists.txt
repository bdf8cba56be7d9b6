# The engine. It knows nothing of QGIS; `api` holds its public headers.
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Threads REQUIRED)
find_package(hwy CONFIG REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(chs_core STATIC ${sources})
target_include_directories(chs_core PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(chs_core PUBLIC Qt${CHS_QT}::Core Eigen3::Eigen GDAL::GDAL Threads::Threads PRIVATE hwy::hwy)
target_compile_definitions(chs_core PUBLIC EIGEN_DONT_PARALLELIZE)
