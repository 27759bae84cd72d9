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
target_compile_features(txc PUBLIC c_std_99)
target_include_directories(txc PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(txc PROPERTIES
  PUBLIC_HEADER txc.h POSITION_INDEPENDENT_CODE ON WINDOWS_EXPORT_ALL_SYMBOLS ON)

if(PROJECT_IS_TOP_LEVEL)
  foreach(program txc2pam txc_surface)
    add_executable(${program} examples/${program}.c)
    target_link_libraries(${program} PRIVATE txc)
    install(TARGETS ${program})
  endforeach()
  install(TARGETS txc EXPORT txc)
  install(EXPORT txc FILE txcConfig.cmake NAMESPACE txc:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/txc)
endif()
