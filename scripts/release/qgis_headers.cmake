# Gathers the headers of QGIS into one folder, as its own build would install them, without configuring that build.
#
#   cmake -DSOURCES=qgis -DVERSION=3.44.7 -DOUTPUT=include -P scripts/release/qgis_headers.cmake
cmake_minimum_required(VERSION 3.22)

file(GLOB_RECURSE headers ${SOURCES}/src/core/*.h ${SOURCES}/src/gui/*.h)
file(COPY ${headers} ${SOURCES}/external/nlohmann DESTINATION ${OUTPUT})

string(REPLACE . ";" numbers ${VERSION})
list(POP_FRONT numbers CPACK_PACKAGE_VERSION_MAJOR CPACK_PACKAGE_VERSION_MINOR CPACK_PACKAGE_VERSION_PATCH)
math(EXPR QGIS_VERSION_INT
     "${CPACK_PACKAGE_VERSION_MAJOR} * 10000 + ${CPACK_PACKAGE_VERSION_MINOR} * 100 + ${CPACK_PACKAGE_VERSION_PATCH}")
set(COMPLETE_VERSION ${VERSION})
set(HAVE_GUI ON)
# Some headers test this, but only to tell PROJ 8 from earlier versions.
set(PROJ_VERSION_MAJOR 9)
configure_file(${SOURCES}/cmake_templates/qgsconfig.h.in ${OUTPUT}/qgsconfig.h)

foreach(library IN ITEMS core gui)
  string(TOUPPER ${library} name)
  file(WRITE ${OUTPUT}/qgis_${library}.h "#pragma once\n"
       "#define ${name}_EXPORT __attribute__((visibility(\"default\")))\n"
       "#define ${name}_NO_EXPORT __attribute__((visibility(\"hidden\")))\n")
endforeach()
