# The engine and its suites, for machines that Debian has no Qt or GDAL for. See scripts/other-machines.sh.
set(CHS_HIGHWAY_SOURCE "" CACHE PATH "The sources of Highway, if it is not installed for the target")
if(CHS_HIGHWAY_SOURCE)
  add_library(hwy STATIC ${CHS_HIGHWAY_SOURCE}/hwy/aligned_allocator.cc ${CHS_HIGHWAY_SOURCE}/hwy/per_target.cc
              ${CHS_HIGHWAY_SOURCE}/hwy/targets.cc)
  target_include_directories(hwy SYSTEM PUBLIC ${CHS_HIGHWAY_SOURCE})
  target_compile_options(hwy PRIVATE -w)
  add_library(hwy::hwy ALIAS hwy)
else()
  find_package(hwy CONFIG REQUIRED)
endif()
add_subdirectory(${PROJECT_SOURCE_DIR}/core core)

add_library(chs_runner STATIC runner.cpp)
target_include_directories(chs_runner PUBLIC ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR})
target_compile_definitions(chs_runner PUBLIC CHS_WITHOUT_GDAL)
target_link_libraries(chs_runner PUBLIC hwy::hwy)

foreach(name IN ITEMS test_kernels test_supports test_inference test_search test_simulation test_coverage test_calibration
                      test_tiles test_gaps test_fusion test_values test_engine_fit test_sharpening test_series_periods
                      test_series_stacks test_series_stations test_zones)
  # In place of moc: the list of the suite's slots.
  set(suite ${PROJECT_SOURCE_DIR}/tests/core/${name}.cpp)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${suite})
  file(READ ${suite} text)
  string(REGEX MATCH "\nprivate slots:.*" text "${text}")
  string(REGEX REPLACE "\nprivate:.*" "" text "${text}")
  string(REGEX MATCHALL "\n    (static )?void [A-Za-z0-9_]+\\(\\)" slots "${text}")
  list(TRANSFORM slots REPLACE ".* (.+)\\(\\)" "CHS_SLOT(\\1)")
  list(JOIN slots ",\n" slots)
  file(CONFIGURE OUTPUT ${name}.moc CONTENT "CHS_SLOTS(@slots@)\n" @ONLY)

  add_executable(${name} ${suite})
  target_link_libraries(${name} PRIVATE chs_runner)
  if(name STREQUAL test_kernels)
    # It needs no more of the engine, so a new processor is tried in a minute.
    target_sources(${name} PRIVATE ${PROJECT_SOURCE_DIR}/core/math/kernels.cpp)
  else()
    target_link_libraries(${name} PRIVATE chs_engine)
    chs_glue(${name})
  endif()
  target_compile_definitions(${name} PRIVATE CHS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  add_test(NAME ${name} COMMAND ${name})
endforeach()
