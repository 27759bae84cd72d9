# A program in C++ with a common.h of its own. .ci/native builds it with and without NATIVE.
cmake_minimum_required(VERSION 3.21)
project(game CXX)

if(NATIVE)
  add_subdirectory(${NATIVE} txc)
else()
  find_package(txc 0.3 REQUIRED)
endif()
add_library(own INTERFACE)
target_include_directories(own INTERFACE own)
add_executable(game game.cpp)
target_link_libraries(game PRIVATE txc::txc own)
