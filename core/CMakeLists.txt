# The engine. It knows nothing of QGIS; `api` holds its public headers.
# Asking for 3.4 would turn away Eigen 5.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "Eigen 3.4 or later is needed, but ${Eigen3_VERSION} was found")
endif()
find_package(Threads REQUIRED)
if(NOT TARGET hwy::hwy)
  find_package(hwy CONFIG REQUIRED)
endif()

# The numerical engine needs neither Qt nor GDAL. What it asks of its host is in base/host.h.
file(GLOB_RECURSE engine CONFIGURE_DEPENDS *.cpp)
file(GLOB edges CONFIGURE_DEPENDS io/*.cpp report/*.cpp table/*.cpp)
list(REMOVE_ITEM engine ${edges})
add_library(chs_engine OBJECT ${engine})
target_include_directories(chs_engine PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(chs_engine PUBLIC Eigen3::Eigen Threads::Threads PRIVATE hwy::hwy)
target_compile_definitions(chs_engine PUBLIC EIGEN_DONT_PARALLELIZE)

# With the edges: the model file, reports and text tables.
if(NOT CHS_ENGINE_ONLY)
  add_library(chs_core STATIC ${edges})
  target_link_libraries(chs_core PUBLIC chs_engine Qt${CHS_QT}::Core GDAL::GDAL PRIVATE hwy::hwy)
  set_target_properties(chs_core PROPERTIES UNITY_BUILD ${CHS_UNITY} UNITY_BUILD_MODE GROUP)
endif()

# Most of a file's compile time goes into Eigen's templates, which the files of a folder then share.
set_target_properties(chs_engine PROPERTIES UNITY_BUILD ${CHS_UNITY} UNITY_BUILD_MODE GROUP)
foreach(folder IN ITEMS base check choose data fit geometry infer io math model model/design model/prior model/term predict
                        screen series series/network series/stack stats stats/family validate zones)
  file(GLOB group ${folder}/*.cpp)
  # These choose their own instruction sets, or include windows.h, whose macros would rename the others' variables.
  list(FILTER group EXCLUDE REGEX "(kernels|probit|host|long_array)\\.cpp$")
  string(REPLACE / _ name ${folder})
  set_source_files_properties(${group} PROPERTIES UNITY_GROUP ${name})
endforeach()

if(CHS_COVERAGE)
  target_compile_options(chs_engine PRIVATE --coverage)
  target_compile_options(chs_core PRIVATE --coverage)
  target_link_options(chs_engine PUBLIC --coverage)
  # Counting the loops of a product would take most of the time.
  set_source_files_properties(math/kernels.cpp PROPERTIES COMPILE_OPTIONS "-O2;-fno-profile-arcs;-fno-test-coverage")
endif()
# Checks of scope would keep the products' sums out of registers, and make the suites several times slower.
if(CHS_SANITIZE MATCHES address)
  set_source_files_properties(math/kernels.cpp PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize-address-use-after-scope")
endif()
# A fuzzer learns nothing from the loops of a product, and counting them takes most of its time.
if(CHS_SANITIZE MATCHES fuzzer-no-link)
  set_property(SOURCE math/kernels.cpp APPEND PROPERTY COMPILE_OPTIONS -fno-sanitize=fuzzer-no-link)
endif()
