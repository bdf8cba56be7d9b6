@echo off
rem Builds and tries the zip for a QGIS of OSGeo4W. It has not been run.
rem Run it from the project's root, in an "x64 Native Tools" prompt of Visual Studio 2022:
rem
rem   scripts\release\osgeo4w.bat qgis-ltr 5      or      scripts\release\osgeo4w.bat qgis 6
setlocal
set package=%1
set qt=%2
set root=%CD%\build\osgeo4w
set site=https://download.osgeo.org/osgeo4w/v2
set qca=qca-devel
if %qt%==6 set qca=qca-qt6-devel

mkdir build 2>nul
curl --fail --location --output build\osgeo4w-setup.exe %site%/osgeo4w-setup.exe || exit /b 1
start /wait build\osgeo4w-setup.exe --quiet-mode --autoaccept --no-shortcuts --arch x86_64 --only-site -s %site% ^
  --root "%root%" -l "%CD%\build\osgeo4w-cache" -P %package% -P %package%-devel -P qt%qt%-devel -P %qca% ^
  -P gdal-devel -P geos-devel -P proj-devel -P sqlite3-devel -P python3-numpy
if not exist "%root%\apps\%package%\include\qgsconfig.h" exit /b 1

cmake -DPREFIX=build/libraries -P scripts/release/libraries.cmake || exit /b 1
cmake -B build/release -G Ninja -DCHS_TESTS=OFF -DCHS_QT=%qt% -DCMAKE_C_COMPILER=cl -DCMAKE_CXX_COMPILER=cl ^
  -DCMAKE_PREFIX_PATH="%CD:\=/%/build/libraries;%root:\=/%/apps/%package%;%root:\=/%/apps/Qt%qt%;%root:\=/%" || exit /b 1
rem Qt's own tools need its DLLs.
path %root%\bin;%root%\apps\Qt%qt%\bin;%PATH%
cmake --build build/release || exit /b 1
for %%z in (build\release\changeofsupport-*.zip) do (
  call "%root%\bin\python-%package%.bat" scripts\release\main_job.py %%z || exit /b 1
)
