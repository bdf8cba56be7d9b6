find_package(Qt${CHS_QT} REQUIRED COMPONENTS Test)
set(CMAKE_AUTOMOC ON)

# One QtTest executable for each test_*.cpp of a folder, linked with the libraries that follow.
function(chs_add_suites folder)
  file(GLOB suites CONFIGURE_DEPENDS ${folder}/test_*.cpp)
  foreach(suite IN LISTS suites)
    get_filename_component(name ${suite} NAME_WE)
    add_executable(${name} ${suite})
    target_link_libraries(${name} PRIVATE Qt${CHS_QT}::Test ${ARGN})
    target_compile_definitions(${name} PRIVATE CHS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
    chs_glue(${name})
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES LABELS ${folder} ENVIRONMENT QT_QPA_PLATFORM=offscreen)
  endforeach()
endfunction()

chs_add_suites(core chs_core)
chs_add_suites(ui chs_ui)
