add_library(settings INTERFACE)
target_include_directories(settings INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(settings INTERFACE eigen Threads::Threads)
# Without fused multiply-adds every instruction set and lane count rounds alike.
target_compile_options(settings INTERFACE
  -Wall -Wextra -Wno-psabi -ffp-contract=off -fno-math-errno -fno-trapping-math)
if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")
  target_compile_options(settings INTERFACE -Wno-pass-failed)  # loops over lanes are vectors already
endif()
if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # On Windows GCC stores AVX registers on the stack as if it were aligned for them, which it is
  # not (GCC bug 54412). The assembler makes such moves unaligned ones, from binutils 2.38 on.
  target_compile_options(settings INTERFACE -Wa,-muse-unaligned-vector-move -Wa,-mbig-obj)
  # It also keeps values in registers that its own copy of an inline function leaves alone, though
  # the linker may take another unit's copy, which overwrites them.
  target_compile_options(settings INTERFACE -fno-ipa-ra)
endif()
if(MEMBRANEFIT_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(settings INTERFACE ${sanitizers} -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  target_link_options(settings INTERFACE ${sanitizers})
  target_compile_options(levmar PRIVATE ${sanitizers} -g1)
  target_link_options(levmar PRIVATE ${sanitizers})
endif()

# A *.lanes.cpp is compiled once for each instruction set: see simd/lanes.hpp.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS membranefit/*.cpp)
file(GLOB_RECURSE lane_sources CONFIGURE_DEPENDS membranefit/*.lanes.cpp)
add_library(portable OBJECT ${sources})
target_link_libraries(portable PRIVATE settings)
# Most of a file's time goes to Eigen's templates, so files that use the same ones are compiled as one
# unit. Names in anonymous namespaces must differ within a unit. ccache does better with single files.
set(unit_of_discovery filtering)
set(unit_of_expression evolution)
set(unit_of_simd evolution)
set(unit_of_views geometry)
foreach(source IN LISTS sources)
  file(RELATIVE_PATH name "${CMAKE_CURRENT_SOURCE_DIR}/membranefit" "${source}")
  string(REGEX MATCH "^[^/]+" unit "${name}")
  if(source IN_LIST lane_sources)
    set(unit lanes)
  elseif(DEFINED unit_of_${unit})
    set(unit ${unit_of_${unit}})
  endif()
  set_source_files_properties("${source}" PROPERTIES UNITY_GROUP "${unit}")
endforeach()
function(compile_in_units target)
  if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    # GCC takes the files of a unit for headers, where anonymous namespaces would be a fault.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  endif()
endfunction()
compile_in_units(portable)

# The linker keeps the first copy of an inline function that it meets. So the objects go in from
# the narrowest instruction set to the widest, after those of the target itself.
set(objects $<TARGET_OBJECTS:portable>)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  target_compile_definitions(settings INTERFACE MEMBRANEFIT_X86)
  set(avx2_flags -mavx2)
  set(avx512_flags -mavx512f -mavx512dq -mavx512vl)
  foreach(isa avx2 avx512)
    add_library(${isa} OBJECT ${lane_sources})
    target_link_libraries(${isa} PRIVATE settings)
    compile_in_units(${isa})
    target_compile_options(${isa} PRIVATE ${${isa}_flags})
    target_compile_definitions(${isa} PRIVATE MEMBRANEFIT_ISA=${isa} EIGEN_DONT_VECTORIZE)
    set_target_properties(${isa} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)  # linted as portable
    list(APPEND objects $<TARGET_OBJECTS:${isa}>)
  endforeach()
endif()
add_library(membranefit INTERFACE)
target_link_libraries(membranefit INTERFACE settings ${objects})

execute_process(
  COMMAND "${Python_EXECUTABLE}" -X utf8 -c "import pybind11; print(pybind11.get_cmake_dir())"
  OUTPUT_VARIABLE pybind11_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE ENCODING UTF-8)
find_package(pybind11 CONFIG REQUIRED)
file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${bindings})
target_link_libraries(_core PRIVATE membranefit)
target_compile_options(_core PRIVATE -O1)  # glue only, and slow to compile
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)  # pybind11 once
add_dependencies(_core portable)

# Outside a wheel build the binaries and the stub go beside the Python source, for tests and mypy.
set(package "${PROJECT_SOURCE_DIR}/python/membranefit")
if(SKBUILD_STATE STREQUAL "wheel")
  set(package "${CMAKE_BINARY_DIR}/membranefit")
endif()
set_target_properties(_core levmar PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${package}")
install(TARGETS _core levmar LIBRARY DESTINATION membranefit)
if(NOT MEMBRANEFIT_SANITIZE AND NOT CMAKE_CROSSCOMPILING)  # the stub comes from importing _core
  add_custom_command(TARGET _core POST_BUILD WORKING_DIRECTORY "${package}"
    COMMAND "${Python_EXECUTABLE}" -B -m pybind11_stubgen _core --output-dir . --exit-code)
  install(FILES "${package}/_core.pyi" DESTINATION membranefit)
endif()

if(MEMBRANEFIT_BENCHMARKS)
  find_package(benchmark REQUIRED)
  file(GLOB benchmarks CONFIGURE_DEPENDS benchmarks/*.cpp)
  add_executable(unit_benchmarks ${benchmarks})
  target_link_libraries(unit_benchmarks PRIVATE membranefit benchmark::benchmark_main)
endif()
