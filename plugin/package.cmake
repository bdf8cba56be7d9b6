# Completes the plugin folder around the libraries, and makes the zip and the install rules from it.
set(resources ${PROJECT_SOURCE_DIR}/resources)
qt_add_resources(embedded ${resources}/resources.qrc)
target_sources(changeofsupport PRIVATE ${embedded})

# The loader compares builtFor with the running QGIS before it opens a library. The plugin manager compares all three
# numbers of its own version with the two limits, and so offers only the zip for its release.
file(READ ${PROJECT_SOURCE_DIR}/metadata.txt metadata)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/metadata.txt)
# A development build, such as 3.99.0, gives the installer the number of the release to come.
if(NOT QGIS_VERSION MATCHES "\\.99\\.")
  string(REGEX REPLACE "(qgisM..imumVersion)=[0-9.]+" "\\1=${QGIS_VERSION}" metadata "${metadata}")
endif()
# With QGIS's release in the version, the plugin manager offers an upgrade once QGIS itself has been updated.
set(package_version ${PROJECT_VERSION}+qgis${QGIS_VERSION})
string(REGEX REPLACE "\nversion=[0-9.]+" "\nversion=${package_version}" metadata "${metadata}")
string(REPLACE Darwin macOS system ${CMAKE_SYSTEM_NAME})
string(REGEX MATCH "^[0-9]+\\.[0-9]+" gdal_release "${GDAL_VERSION}")
if(NOT gdal_release)
  message(FATAL_ERROR "The version of GDAL was not found. Name it with -DGDAL_VERSION=3.10.0 or the like")
endif()
file(CONFIGURE OUTPUT ${CHS_PLUGIN_DIR}/metadata.txt @ONLY
     CONTENT "@metadata@builtFor=QGIS @QGIS_VERSION@ with Qt @CHS_QT@ and GDAL @gdal_release@ on @system@\n")
configure_file(python/__init__.py ${CHS_PLUGIN_DIR}/__init__.py COPYONLY)
configure_file(${PROJECT_SOURCE_DIR}/LICENSE ${CHS_PLUGIN_DIR}/LICENSE COPYONLY)
set(contents metadata.txt __init__.py LICENSE)

file(GLOB shipped CONFIGURE_DEPENDS RELATIVE ${resources} ${resources}/icon.svg ${resources}/models/*.model3
     ${resources}/samples/*.tif ${resources}/samples/*.gpkg ${resources}/samples/*.qgs ${resources}/samples/*.md
     ${resources}/samples/*.csv ${resources}/help.css)
foreach(name IN LISTS shipped)
  configure_file(${resources}/${name} ${CHS_PLUGIN_DIR}/${name} COPYONLY)
  list(APPEND contents ${name})
endforeach()

include(help.cmake)
list(APPEND contents ${help_files})

file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/python python/cluster/*.py)
foreach(name IN LISTS modules)
  configure_file(python/${name} ${CHS_PLUGIN_DIR}/${name} COPYONLY)
  list(APPEND contents ${name})
endforeach()

file(GLOB translations CONFIGURE_DEPENDS ${resources}/i18n/*.ts)
foreach(source IN LISTS translations)
  find_package(Qt${CHS_QT} REQUIRED COMPONENTS LinguistTools)
  get_filename_component(name ${source} NAME_WE)
  file(MAKE_DIRECTORY ${CHS_PLUGIN_DIR}/i18n)
  add_custom_command(OUTPUT ${CHS_PLUGIN_DIR}/i18n/${name}.qm DEPENDS ${source} VERBATIM
                     COMMAND Qt${CHS_QT}::lrelease -silent ${source} -qm ${CHS_PLUGIN_DIR}/i18n/${name}.qm)
  list(APPEND contents i18n/${name}.qm)
endforeach()

set(libraries changeofsupport)
if(TARGET changeofsupport_gui)
  list(APPEND libraries changeofsupport_gui)
endif()
list(TRANSFORM contents PREPEND changeofsupport/ OUTPUT_VARIABLE zipped)
list(TRANSFORM contents PREPEND ${CHS_PLUGIN_DIR}/ OUTPUT_VARIABLE files)
foreach(library IN LISTS libraries)
  list(APPEND zipped changeofsupport/native/$<TARGET_FILE_NAME:${library}>)
endforeach()

set(processor ${CMAKE_SYSTEM_PROCESSOR})
if(APPLE AND CMAKE_OSX_ARCHITECTURES)
  list(JOIN CMAKE_OSX_ARCHITECTURES - processor)
endif()
string(TOLOWER gdal${gdal_release}-${system}-${processor} platform)
if(CHS_QT EQUAL 6 AND QGIS_VERSION VERSION_LESS 4)
  string(PREPEND platform qt6-)
endif()
set(zip ${PROJECT_BINARY_DIR}/changeofsupport-${PROJECT_VERSION}-${QGIS_VERSION}-${platform}.zip)
add_custom_command(OUTPUT ${zip} DEPENDS ${libraries} ${files} WORKING_DIRECTORY ${CHS_PLUGIN_DIR}/.. VERBATIM
                   COMMAND ${CMAKE_COMMAND} -E tar cf ${zip} --format=zip ${zipped})
add_custom_target(chs_package ALL DEPENDS ${zip})
# Scripts and tests read the name here, since a build folder may still hold the zips for earlier releases.
file(WRITE ${PROJECT_BINARY_DIR}/package.txt ${zip})

set(CHS_INSTALL_DIR share/qgis/python/plugins CACHE STRING "The folder of Python plugins, under the install prefix")
install(TARGETS ${libraries} LIBRARY DESTINATION ${CHS_INSTALL_DIR}/changeofsupport/native)
foreach(name IN LISTS contents)
  get_filename_component(folder ${name} DIRECTORY)
  install(FILES ${CHS_PLUGIN_DIR}/${name} DESTINATION ${CHS_INSTALL_DIR}/changeofsupport/${folder})
endforeach()

# For scripts/release/debian.sh. The name of QGIS's library holds its release, so the package depends on exactly that.
set(CPACK_PACKAGE_NAME qgis-plugin-changeofsupport)
set(CPACK_PACKAGE_VERSION ${package_version})
string(REGEX MATCH "\ndescription=([^\n]+)" line "${metadata}")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Bayesian downscaling and fusion for QGIS Processing")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "${CMAKE_MATCH_1}.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "qgis, python3-qgis, python3-gdal")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_STRIP_FILES ON)
include(CPack)
