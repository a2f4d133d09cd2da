set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(CheckCSourceCompiles)
check_c_source_compiles([[
  static void release(int *value) { (void)value; }
  int main(void) { __attribute__((cleanup(release))) int value = 0; return value; }
  ]] SEALSHARK_HAS_CLEANUP)
if(NOT SEALSHARK_HAS_CLEANUP)
  message(FATAL_ERROR "${CMAKE_C_COMPILER} lacks the cleanup attribute, which GLib's g_auto macros "
    "need. Use GCC or Clang; on Windows, MinGW or Clang, not Microsoft's compiler.")
endif()

include_directories("${PROJECT_SOURCE_DIR}")
add_compile_definitions(SEALSHARK_VERSION="${PROJECT_VERSION}")

if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
  add_compile_options(
    -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wvla -Wundef -Wcast-qual -Wwrite-strings
    -Wstrict-prototypes -Wmissing-prototypes -fstack-protector-strong -fno-plt)
  # So that the same source gives the same bytes, whenever and wherever it is built. Debuggers and
  # coverage tools want the real paths.
  add_compile_options(-Wdate-time
    "$<$<NOT:$<CONFIG:Debug>>:-ffile-prefix-map=${PROJECT_SOURCE_DIR}=.>"
    "$<$<NOT:$<CONFIG:Debug>>:-ffile-prefix-map=${PROJECT_BINARY_DIR}=./build>")
  if(MINGW)
    # It has the stack protector in a library.
    add_link_options(-fstack-protector-strong)
    # GCC would check their formats by the rules of the old C runtime, which has no %zu.
    add_compile_options(-fno-builtin-printf -fno-builtin-fprintf -fno-builtin-snprintf)
  endif()
  if(SEALSHARK_WERROR)
    add_compile_options(-Werror)
  endif()
endif()
