cmake_minimum_required(VERSION 3.21)

file(STRINGS txc.h version_line REGEX "define TXC_VERSION")
string(REGEX MATCH "[0-9]+(\\.[0-9]+)*" version "${version_line}")
project(txc VERSION ${version} DESCRIPTION "The texcodec decoder" LANGUAGES C)
include(GNUInstallDirs)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(txc ${sources})
add_library(txc::txc ALIAS txc)
target_compile_features(txc PRIVATE c_std_99)
# A program sees only txc.h, so that our other headers hide none of its own.
configure_file(txc.h include/txc.h COPYONLY)
target_include_directories(txc INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Each path's kernels have the same names, so the files cannot be compiled as one.
set_target_properties(txc PROPERTIES
  PUBLIC_HEADER txc.h POSITION_INDEPENDENT_CODE ON WINDOWS_EXPORT_ALL_SYMBOLS ON UNITY_BUILD OFF)

if(PROJECT_IS_TOP_LEVEL)
  foreach(program txc2pam txc2dds txc_surface)
    add_executable(${program} examples/${program}.c)
    target_compile_features(${program} PRIVATE c_std_99)
    target_link_libraries(${program} PRIVATE txc)
    install(TARGETS ${program})
  endforeach()
  include(CMakePackageConfigHelpers)
  write_basic_package_version_file(txcConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  set(package ${CMAKE_INSTALL_LIBDIR}/cmake/txc)
  install(TARGETS txc EXPORT txc)
  install(EXPORT txc FILE txcConfig.cmake NAMESPACE txc:: DESTINATION ${package})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/txcConfigVersion.cmake DESTINATION ${package})
endif()
