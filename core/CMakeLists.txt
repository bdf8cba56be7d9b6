# The engine. It knows nothing of QGIS; `api` holds its public headers.
# Asking for 3.4 would turn away Eigen 5.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "Eigen 3.4 or later is needed, but ${Eigen3_VERSION} was found")
endif()
find_package(Threads REQUIRED)
find_package(hwy CONFIG REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(chs_core STATIC ${sources})
target_include_directories(chs_core PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(chs_core PUBLIC Qt${CHS_QT}::Core Eigen3::Eigen GDAL::GDAL Threads::Threads PRIVATE hwy::hwy)
target_compile_definitions(chs_core PUBLIC EIGEN_DONT_PARALLELIZE)

# Most of a file's compile time goes into Eigen's templates, which the files of a folder then share.
set_target_properties(chs_core PROPERTIES UNITY_BUILD ${CHS_UNITY} UNITY_BUILD_MODE GROUP)
foreach(folder IN ITEMS choose data infer io math model model/design model/family model/prior predict)
  file(GLOB group ${folder}/*.cpp)
  list(FILTER group EXCLUDE REGEX "(kernels|probit|text|memory)\\.cpp$")
  set_source_files_properties(${group} PROPERTIES UNITY_GROUP ${folder})
endforeach()

# Checks of scope would keep the products' sums out of registers, and make the suites several times slower.
if(CHS_SANITIZE MATCHES address)
  set_source_files_properties(math/kernels.cpp PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize-address-use-after-scope")
endif()
