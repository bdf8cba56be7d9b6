# Installs Eigen, and Highway as a static library, so that a zip needs nothing that QGIS does not bring.
#
#   cmake -DPREFIX=build/libraries -P scripts/release/libraries.cmake
get_filename_component(prefix ${PREFIX} ABSOLUTE)

function(install_library name repository tag)
  set(source ${prefix}/sources/${name})
  if(NOT EXISTS ${source})
    execute_process(COMMAND git clone --depth 1 --branch ${tag} ${repository} ${source} COMMAND_ERROR_IS_FATAL ANY)
  endif()
  execute_process(COMMAND ${CMAKE_COMMAND} -S ${source} -B ${source}-build -G Ninja -DCMAKE_BUILD_TYPE=Release
                          -DCMAKE_INSTALL_PREFIX=${prefix} -DCMAKE_INSTALL_LIBDIR=lib -DBUILD_TESTING=OFF
                          -DBUILD_SHARED_LIBS=OFF -DCMAKE_POSITION_INDEPENDENT_CODE=ON
                          -DCMAKE_POLICY_VERSION_MINIMUM=3.5 ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
  execute_process(COMMAND ${CMAKE_COMMAND} --build ${source}-build --target install COMMAND_ERROR_IS_FATAL ANY)
endfunction()

# Eigen would otherwise take up any Fortran on the path, and that of MinGW does not go with Visual Studio.
install_library(eigen https://gitlab.com/libeigen/eigen.git 3.4.0 -DEIGEN_BUILD_DOC=OFF
                -DCMAKE_Fortran_COMPILER=NOTFOUND)
install_library(highway https://github.com/google/highway.git 1.2.0 -DHWY_ENABLE_TESTS=OFF -DHWY_ENABLE_EXAMPLES=OFF
                -DHWY_ENABLE_CONTRIB=OFF)
