# The fuzzers. tests/fuzz/run has the root project include this, and gives it the sanitizers' flags.
foreach(name message scenario alist)
  add_executable(fuzz_${name} ${CMAKE_CURRENT_LIST_DIR}/${name}.c)
  target_link_libraries(fuzz_${name} PRIVATE rlab_daemons rlab_scenario -fsanitize=fuzzer)
endforeach()

# Fully instrumented, the unrolled kernels take minutes to compile. The fuzzers run on the portable path, which keeps
# its address checks, and the other paths only have to link.
function(relaylab_lighten_kernels)
  target_compile_options(rlab_portable PRIVATE -fno-sanitize=fuzzer-no-link,undefined -O0)
  foreach(path avx2 avx512)
    if(TARGET rlab_${path})
      target_compile_options(rlab_${path} PRIVATE -fno-sanitize=all -O0)
    endif()
  endforeach()
endfunction()
cmake_language(DEFER CALL relaylab_lighten_kernels)
