//! Finds MPI, PETSc, SLEPc, HDF5 and FFTW, refuses builds of them that cannot work, and generates PETSc's bindings.

use std::{env, fs, path::PathBuf, process::Command};

use pkg_config::Library;

/// An error is a sentence for the person who builds.
type Result<T> = std::result::Result<T, String>;

const OLDEST_RELEASE: &str = "3.18";

fn main() {
    println!("cargo::rerun-if-changed=src/petsc/shim.h");
    println!("cargo::rerun-if-changed=src/petsc/shim.c");
    if let Err(sentence) = build() {
        sentence.lines().filter(|line| !line.trim().is_empty()).for_each(|line| println!("cargo::error={line}"));
    }
}

fn build() -> Result<()> {
    check_hdf5()?;
    // The `mpi` crate makes the same search, so both find the same library.
    let mpi = build_probe_mpi::probe().map_err(|_| "MPI was not found. Set MPICC to its C compiler wrapper.")?;

    let petsc = find("PETSc", "PETSC_DIR")?;
    check_configuration(&petsc)?;
    // PETSc's --download-slepc puts SLEPc beside it, where the search now begins.
    let slepc = find("SLEPc", "SLEPC_DIR")?;
    check_pair(&petsc, &slepc)?;

    // With our MPI's header first, PETSc's own header refuses an MPI that it was not built with.
    let includes = [&mpi.include_paths[..], &slepc.include_paths, &petsc.include_paths].concat();
    compile_shim(mpi.mpicc.as_deref(), &includes)?;
    generate_bindings(&includes)?;

    let [double, single] = [find_fftw("fftw3")?, find_fftw("fftw3f")?];
    for library in [&slepc, &petsc, &double, &single] {
        library.link_paths.iter().for_each(|folder| println!("cargo::rustc-link-search=native={}", folder.display()));
        library.libs.iter().for_each(|name| println!("cargo::rustc-link-lib={name}"));
    }
    // The command must find its libraries wherever it is copied, and with no module loaded.
    let mut folders =
        [slepc.link_paths, petsc.link_paths, hdf5_folders(), mpi.lib_paths, double.link_paths, single.link_paths]
            .concat();
    folders.dedup();
    folders.iter().for_each(|folder| println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display()));
    Ok(())
}

/// The `hdf5-sys` crate has found the library, and sets a variable for each release up to the library's own.
fn check_hdf5() -> Result<()> {
    let has = |fact: &str| env::var_os(format!("DEP_HDF5_{fact}")).is_some();
    let folder = env::var("DEP_HDF5_INCLUDE").unwrap_or_default();
    if !has("HAVE_PARALLEL") {
        return Err(format!(
            "The HDF5 in {folder} is serial, and Condensate needs a parallel one. Set HDF5_DIR to an HDF5 that was \
             configured with --enable-parallel (on Debian: libhdf5-openmpi-dev)."
        ));
    }
    // H5Pset_file_locking came with 1.10.7 and 1.12.1. Many parallel file systems have no locks.
    if !has("VERSION_1_10_7") || has("VERSION_1_12_0") && !has("VERSION_1_12_1") {
        return Err(format!(
            "The HDF5 in {folder} is too old to open files without locks. Set HDF5_DIR to a parallel HDF5 1.10.7 or \
             newer, but not 1.12.0."
        ));
    }
    Ok(())
}

/// An empty variable counts as unset, as it does for PETSc.
fn variable(name: &str) -> Option<PathBuf> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn pkg_config() -> pkg_config::Config {
    let mut config = pkg_config::Config::new();
    config.cargo_metadata(false).env_metadata(true).print_system_libs(false);
    config
}

/// Finds PETSc or SLEPc under the folder that `root_name` names, built in place or installed, or else wherever pkg-config looks.
fn find(title: &str, root_name: &str) -> Result<Library> {
    let (name, mut config) = (title.to_lowercase(), pkg_config());
    if let Some(root) = variable(root_name) {
        let places = [root.join(variable("PETSC_ARCH").unwrap_or_default()), root.clone()];
        let folders = places.iter().flat_map(|place| ["lib", "lib64"].map(|lib| place.join(lib).join("pkgconfig")));
        let mut folders = folders.filter(|folder| folder.is_absolute() && folder.join(format!("{name}.pc")).is_file());
        let folder = folders.next().ok_or_else(|| {
            format!(
                "{root_name} is {}, but there is no lib/pkgconfig/{name}.pc in {}. Set {root_name} to the absolute \
                 path of {title}, and PETSC_ARCH too if it was built in place.",
                root.display(),
                places[0].display()
            )
        })?;
        // The file that pip installs with SLEPc names the place where it was built, which is gone.
        let prefix = |file: &str| pkg_config::get_variable(file, "prefix").map(PathBuf::from);
        if prefix(&format!("{}/{name}.pc", folder.display())).is_ok_and(|prefix| !prefix.is_dir()) {
            config.arg(format!("--define-variable=prefix={}/../..", folder.display()));
        }
        let others = env::var_os("PKG_CONFIG_PATH").unwrap_or_default();
        let search = env::join_paths([folder].into_iter().chain(env::split_paths(&others)));
        // SAFETY: this program has one thread.
        unsafe { env::set_var("PKG_CONFIG_PATH", search.map_err(|error| format!("{root_name}: {error}"))?) };
    }
    config.atleast_version(OLDEST_RELEASE).probe(&name).map_err(|error| {
        format!(
            "{title} {OLDEST_RELEASE} or newer was not found. Set {root_name}, or install it (on Debian: {name}-dev).\n\
             {error}"
        )
    })
}

/// Finds one precision of FFTW wherever pkg-config looks, which by now includes PETSc's folder.
fn find_fftw(name: &str) -> Result<Library> {
    pkg_config().atleast_version("3.3").probe(name).map_err(|error| {
        format!(
            "FFTW 3.3 or newer was not found in both double and single precision. Add the folder of {name}.pc to \
             PKG_CONFIG_PATH, or install it (on Debian: libfftw3-dev).\n{error}"
        )
    })
}

fn check_configuration(petsc: &Library) -> Result<()> {
    let mut headers = petsc.include_paths.iter().map(|folder| folder.join("petscconf.h"));
    let header = headers.find(|header| header.is_file()).unwrap_or_else(|| "/usr/include/petscconf.h".into());
    println!("cargo::rerun-if-changed={}", header.display());
    let text = fs::read_to_string(&header).map_err(|_| {
        format!("PETSc's petscconf.h is in none of {:?}. Was PETSc moved after it was built?", petsc.include_paths)
    })?;
    let defines = |name| text.lines().any(|line| line.split_whitespace().take(2).eq(["#define", name]));
    let (fault, need, option) = if defines("PETSC_USE_COMPLEX") {
        ("has complex scalars", "real ones", "--with-scalar-type=real")
    } else if defines("PETSC_USE_REAL_SINGLE") {
        ("has single precision", "double precision", "--with-precision=double")
    } else if !defines("PETSC_USE_REAL_DOUBLE") {
        ("has half or quadruple precision", "double precision", "--with-precision=double")
    } else if defines("PETSC_HAVE_MPIUNI") {
        ("has no MPI", "one with MPI", "--with-mpi=1")
    } else {
        return Ok(());
    };
    Err(format!(
        "The PETSc of {} {fault}, and Condensate needs {need}. Set PETSC_DIR and SLEPC_DIR to a build that was \
         configured with {option}.",
        header.display()
    ))
}

/// A SLEPc that belongs to another PETSc links without complaint, and then misreads every index.
fn check_pair(petsc: &Library, slepc: &Library) -> Result<()> {
    let (Some(ours), Some(slepc)) = (shared_object(petsc, "petsc"), shared_object(slepc, "slepc")) else {
        return Ok(());
    };
    let needs = Command::new("ldd").arg(&slepc).output().map(|output| output.stdout).unwrap_or_default();
    let loaded: Vec<PathBuf> = String::from_utf8_lossy(&needs)
        .lines()
        .filter(|line| line.trim_start().starts_with("libpetsc"))
        .filter_map(|line| fs::canonicalize(line.split_once(" => ")?.1.rsplit_once(" (")?.0).ok())
        .collect();
    // pip installs no links, so there `ours` is a script that names the same path with a version after it.
    let is_ours = |path: &PathBuf| path.to_string_lossy().starts_with(&*ours.to_string_lossy());
    match loaded.first() {
        Some(theirs) if !loaded.iter().any(is_ours) => Err(format!(
            "The SLEPc {} loads the PETSc {}, and not {}. Set PETSC_DIR and SLEPC_DIR to builds that belong together.",
            slepc.display(),
            theirs.display(),
            ours.display()
        )),
        _ => Ok(()),
    }
}

fn shared_object(library: &Library, stem: &str) -> Option<PathBuf> {
    let name = library.libs.iter().find(|name| name.starts_with(stem))?;
    library.link_paths.iter().find_map(|folder| fs::canonicalize(folder.join(format!("lib{name}.so"))).ok())
}

/// Where the `hdf5-sys` crate has found the library.
fn hdf5_folders() -> Vec<PathBuf> {
    match variable("HDF5_DIR") {
        Some(root) => vec![root.join("lib")],
        None => pkg_config().probe("hdf5").map(|hdf5| hdf5.link_paths).unwrap_or_default(),
    }
}

fn compile_shim(mpicc: Option<&str>, includes: &[PathBuf]) -> Result<()> {
    let mut build = cc::Build::new();
    if let Some(mpicc) = mpicc {
        build.compiler(mpicc);
    }
    build.file("src/petsc/shim.c").includes(includes).warnings(false).try_compile("condensate_shim").map_err(|_| {
        "PETSc's headers do not compile; see the warnings. Was PETSc built with the MPI that MPICC names?".into()
    })
}

fn generate_bindings(includes: &[PathBuf]) -> Result<()> {
    let file = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?).join("petsc.rs");
    bindgen::builder()
        .header("src/petsc/shim.h")
        .clang_args(includes.iter().map(|path| format!("-I{}", path.display())))
        .allowlist_function("(Condensate|Petsc|Slepc|Vec|Mat|KSP|PC|EPS|ST|DS|DM|IS).*")
        .allowlist_var("(PETSC|SLEPC)_(VERSION_.*|COMM_WORLD)|KSPConvergedReasons")
        .blocklist_type("MPI_(Comm|Datatype|Op)")
        .raw_line("use mpi::ffi::{MPI_Comm, MPI_Datatype, MPI_Op};")
        .prepend_enum_name(false)
        .layout_tests(false)
        .generate_comments(false)
        .generate()
        .map_err(|error| format!("libclang cannot read the headers of PETSc and SLEPc: {error}"))?
        .write_to_file(&file)
        .map_err(|error| format!("cannot write {}: {error}", file.display()))
}
