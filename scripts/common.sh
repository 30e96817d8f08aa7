# shellcheck shell=bash disable=SC2034
# What the scripts share: the Debian packages that each job needs, and the build. It is sourced, not run.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

# Warnings are errors in CI and with the compiler that CI has. A newer one's new warnings must not stop a user's demo.
werror=OFF
if [ "${CI:-}" = true ] || grep -qs '^VERSION_CODENAME=bookworm' /etc/os-release; then werror=ON; fi

rt_packages=(g++ cmake ninja-build libhwy-dev librandom123-dev libutfcpp-dev nlohmann-json3-dev)
build_packages=("${rt_packages[@]}" libeigen3-dev libsdp-dev libopenblas-pthread-dev libtbb-dev libboost-math-dev
  libcli11-dev libtomlplusplus-dev libfmt-dev zlib1g-dev libzip-dev libmatio-dev)
unit_packages=(libgtest-dev libgmock-dev librapidcheck-dev)
python_packages=(pybind11-dev python3-dev python3-numpy)
bench_packages=(libbenchmark-dev "${python_packages[@]}" python3-scipy rt-tests)
test_packages=("${unit_packages[@]}" libmujoco-dev libopenmpi-dev openmpi-bin chromium gcc-arm-none-eabi
  libnewlib-arm-none-eabi gcc-avr avr-libc simavr arduino-core-avr python3-pytest python3-pandas python3-matplotlib
  python3-h5py)

# Installs whichever of the named packages are missing. Those that it cannot install it lists, and lets the build try.
need() {
  local package missing=() offered=() as_root=()
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian. If the build fails, install what these packages are called here: $*" >&2
    return
  fi
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo >/dev/null; then
      echo "There is no sudo. If the build fails, run as root: apt-get install ${missing[*]}" >&2
      return
    fi
    as_root=(sudo)
  fi
  "${as_root[@]}" apt-get update -qq
  for package in "${missing[@]}"; do
    if [[ $(LC_ALL=C apt-cache policy "$package") =~ Candidate:\ [0-9] ]]; then
      offered+=("$package")
    else
      echo "This system has no package $package. If the build fails, see \"Ubuntu 22.04\" in docs/install.md" >&2
    fi
  done
  [ ${#offered[@]} -gt 0 ] || return 0
  echo "Installing ${offered[*]}" >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${offered[@]}" >/dev/null
}

# Configures FOLDER with further options, and builds TARGET. A new folder gets only the parts that are asked for.
# Every script gives the compiler the same flags, so that none compiles again what another has.
build() {
  local folder=$1 target=$2 first=()
  shift 2
  if [ ! -f "$folder/CMakeCache.txt" ]; then
    first=(-DDUALIS_BUILD_TESTS=OFF -DDUALIS_BUILD_BENCHMARKS=OFF -DDUALIS_BUILD_EXAMPLES=OFF)
    if command -v ninja >/dev/null; then first+=(-G Ninja); fi
  fi
  cmake -S "$root" -B "$folder" --log-level=WARNING -DCMAKE_BUILD_TYPE=Release -DDUALIS_WERROR="$werror" \
    "${first[@]}" "$@" >/dev/null
  cmake --build "$folder" --parallel "$jobs" --target "$target"
}

# Runs a program that was built with a sanitizer. GCC 12's can fail to start where addresses are randomised more widely
# than they expect.
sanitized() {
  local fixed=(setarch "$(uname -m)" --addr-no-randomize)
  "${fixed[@]}" true 2>/dev/null || fixed=()
  TSAN_OPTIONS="halt_on_error=1 ${TSAN_OPTIONS:-}" "${fixed[@]}" "$@"
}

# Builds the command, unless $DUALIS names one to use, and moves to an empty folder for the files of one walk-through.
start_walk_through() {
  local folder=${DUALIS_OUTPUT:-$root/build}/$1
  shift
  if [ -z "${DUALIS:-}" ]; then
    need "${build_packages[@]}" "$@"
    build "$root/build" dualis
    DUALIS=$root/build/dualis
  fi
  DUALIS=$(realpath "$(command -v "$DUALIS")")
  mkdir -p "$folder"
  cd "$folder" || exit
}

# Prints a heading and a command of dualis, and runs it.
step() {
  printf '\n== %s\n$ dualis' "$1"
  shift
  printf ' %s' "${@#"$root/"}"
  printf '\n'
  "$DUALIS" "$@"
}
