cmake_minimum_required(VERSION 3.22...3.31)
project(membranefit LANGUAGES C CXX)

option(MEMBRANEFIT_BENCHMARKS "Build the C++ unit benchmarks (needs Google Benchmark)" OFF)
option(MEMBRANEFIT_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# Link-time optimisation could carry wide instructions into portable code.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)
include(extern/eigen.cmake)
include(extern/levmar.cmake)
add_subdirectory(cpp)
