# shellcheck shell=bash
# Sourced by the other scripts: finds or installs what they need.

repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=$(realpath -m "${CARGO_TARGET_DIR:-$repository/target}")

fail() {
  echo "error: $*" >&2
  exit 1
}

announce() { echo "==> $*" >&2; }

found() { command -v "$1" >/dev/null; }

# Under sudo, only packages are installed as root: the checkout's owner builds, with their Rust, and owns the files.
owner=''
if ((EUID == 0)) && [[ ${SUDO_UID:-0} != 0 && $SUDO_UID == "$(stat -c %u "$repository")" ]]; then
  owner=$SUDO_USER
fi

as_owner() {
  if [[ $owner ]]; then runuser -u "$owner" -- env PATH="$PATH" "$@"; else "$@"; fi
}

# become_owner "$@": starts the calling script again without root, if sudo gave it.
become_owner() {
  [[ ! $owner ]] || exec runuser -u "$owner" -- env PATH="$PATH" "$0" "$@"
}

apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@")
  found apt-get || return 1
  if ((EUID == 0)); then "${command[@]}"; else found sudo && sudo "${command[@]}"; fi
}

# One source that cannot be reached fails the update, though the others may do.
update_package_lists() {
  [[ ${updated:-} ]] || apt_get update || true
  updated=yes
}

install_packages() {
  announce "installing $*"
  update_package_lists
  apt_get install -y --no-install-recommends --no-remove "$@" >&2
}

# need PACKAGE DESCRIPTION TEST...: notes Debian's PACKAGE for `install_missing`, unless TEST succeeds.
missing_packages=() missing_things=()
need() {
  "${@:3}" >/dev/null 2>&1 || { missing_packages+=("$1") && missing_things+=("$2"); }
}

install_missing() {
  if ((${#missing_packages[@]})) && ! install_packages "${missing_packages[@]}"; then
    fail "these are needed, and cannot be installed from here:$(printf '\n  - %s' "${missing_things[@]}")
On Debian or Ubuntu, as root: apt-get install ${missing_packages[*]}
With modules and no root, see docs/cluster.md."
  fi
  missing_packages=() missing_things=()
}

# has_library NAME ROOT: whether the user names a build of it, or pkg-config knows one.
has_library() { [[ $2 ]] || pkg-config --atleast-version=3.18 "$1"; }

has_certificates() { ! found apt-get || [[ -e /etc/ssl/certs/ca-certificates.crt ]]; }

has_libclang() {
  [[ ${LIBCLANG_PATH:-} ]] || compgen -G '/usr/lib/llvm-*/lib/libclang.so' || compgen -G '/usr/lib*/libclang.so*' ||
    [[ -e $(llvm-config --libdir)/libclang.so ]]
}

# Where both are installed, Debian's pkg-config names the serial HDF5.
select_parallel_hdf5() {
  local word
  [[ ! ${HDF5_DIR:-} ]] || return 0
  for word in $(pkg-config --cflags-only-I hdf5 2>/dev/null); do
    ! grep -qs 'define H5_HAVE_PARALLEL 1' "${word#-I}/H5pubconf.h" || return 0
  done
  word=$(compgen -G '/usr/lib/*/hdf5/openmpi/libhdf5.so') && export HDF5_DIR=${word%/*}
}

need_libraries() {
  need build-essential "a C compiler" found cc
  need ca-certificates "certificates, for cargo's downloads" has_certificates
  need pkg-config "pkg-config" found pkg-config
  need libclang-dev "libclang (or set LIBCLANG_PATH)" has_libclang
  need libopenmpi-dev "MPI's mpicc (or set MPICC)" found "${MPICC:-mpicc}"
  need openmpi-bin "MPI's mpirun" found mpirun
  need petsc-dev "PETSc 3.18 or newer, real and double (or set PETSC_DIR)" has_library petsc "${PETSC_DIR:-}"
  # Debian's PETSc would come with the reference BLAS, which slows the spectrum.
  need libopenblas0-pthread "a fast BLAS for that PETSc" has_library petsc "${PETSC_DIR:-}"
  need slepc-dev "SLEPc for that PETSc (or set SLEPC_DIR)" has_library slepc "${SLEPC_DIR:-${PETSC_DIR:-}}"
  need libhdf5-openmpi-dev "parallel HDF5 (or set HDF5_DIR)" select_parallel_hdf5
  need libfftw3-dev "FFTW in double and single precision" pkg-config --exists fftw3 fftw3f
}

# What the Rust tests call, beside the command.
need_test_tools() {
  need gmsh "Gmsh" found gmsh
  need python3 "Python 3" found python3
  need python3-h5py "h5py for /usr/bin/python3" /usr/bin/python3 -c 'import h5py'
  need python3-scipy "SciPy for /usr/bin/python3" /usr/bin/python3 -c 'import scipy'
  need python3-pil "Pillow for /usr/bin/python3" /usr/bin/python3 -c 'import PIL'
}

need_venv() { need python3-venv "Python 3 with venv" python3 -c 'import ensurepip'; }

need_slurm() {
  PATH=$PATH:/usr/sbin
  need slurmctld "Slurm's controller" found slurmctld
  need slurmd "Slurm's node daemon" found slurmd
  need slurm-client "Slurm's commands" found sbatch
  need iproute2 "ip" found ip
}

oldest_rust=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$repository/Cargo.toml")

is_new_enough() { [[ $1 ]] && printf '%s\n' "$oldest_rust" "$1" | sort -CV; }

has_rust() { found cargo && is_new_enough "$(as_owner rustc --version 2>/dev/null | cut -d ' ' -f 2)"; }

# Looks on the PATH, then where rustup and Debian put it.
find_rust() {
  local folder home=$HOME
  [[ ! $owner ]] || home=$(getent passwd "$owner" | cut -d : -f 6)
  has_rust && return
  for folder in "${CARGO_HOME:-$home/.cargo}/bin" /usr/bin; do
    [[ -x $folder/cargo ]] || continue
    PATH=$folder:$PATH has_rust && PATH=$folder:$PATH && return
    PATH=$PATH:$folder
  done
  return 1
}

# A toolchain beside the user's default one, which stays as it is.
install_rust_with_rustup() {
  found rustup && announce "installing Rust $oldest_rust with rustup" &&
    as_owner rustup toolchain install "$oldest_rust" --profile minimal --no-self-update &&
    export RUSTUP_TOOLCHAIN=$oldest_rust
}

# Debian's stable releases keep a newer Rust under the name rustc-web.
install_rust_from_debian() {
  local suffix
  found apt-cache && update_package_lists || return 1
  for suffix in '' -web; do
    if is_new_enough "$(LC_ALL=C apt-cache policy "rustc$suffix" | sed -n 's/^ *Candidate: \([0-9]\)/\1/p')"; then
      install_packages "rustc$suffix" "cargo$suffix"
      return
    fi
  done
  return 1
}

# Installs all that was noted as missing, and Rust.
prepare() {
  install_missing
  select_parallel_hdf5 || fail "no parallel HDF5 was found; set HDF5_DIR"
  find_rust || { install_rust_with_rustup && find_rust; } || { install_rust_from_debian && find_rust; } ||
    fail "Rust $oldest_rust or newer is needed, and cannot be installed from here. rustup (https://rustup.rs) needs no root."
}

prepare_rust_linters() {
  local packages=(rustfmt rust-clippy)
  ! as_owner sh -c 'cargo fmt --version && cargo clippy --version' >/dev/null 2>&1 || return 0
  if [[ $(command -v cargo) == /usr/bin/cargo && ! /usr/bin/cargo -ef /usr/bin/rustup ]]; then
    ! dpkg-query -s rustc-web >/dev/null 2>&1 || packages=(rustfmt-web rust-web-clippy)
    install_packages "${packages[@]}"
  else
    as_owner rustup component add rustfmt clippy
  fi || fail "rustfmt and clippy are needed, and cannot be installed from here"
}

build() {
  announce "building"
  as_owner cargo build --release --locked --manifest-path "$repository/Cargo.toml" --target-dir "$target"
}

# allow_ranks N: Open MPI refuses root, and more ranks than cores, unless it is told.
allow_ranks() {
  local cores
  ((EUID != 0)) || export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  cores=$(lscpu --parse=CORE | grep -v '^#' | sort -u | wc -l)
  if ((cores < $1 || $(env -u OMP_NUM_THREADS nproc) < $1)); then
    export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    export OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
  fi
}

# usage "$@": these scripts take few arguments, and their first comment is their help.
usage() {
  sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"
  [[ ${1:-} == -h || ${1:-} == --help ]] && exit 0
  exit 2
}
