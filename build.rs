//! Finds PETSc and SLEPc, compiles the C shim and generates the bindings.

use std::{env, path::PathBuf};

fn main() {
    println!("cargo:rerun-if-changed=src/petsc/shim.h");
    println!("cargo:rerun-if-changed=src/petsc/shim.c");
    let mut includes = Vec::new();
    for name in ["slepc", "petsc", "mpi"] {
        let library = pkg_config::probe_library(name).unwrap_or_else(|error| panic!("{error}"));
        includes.extend(library.include_paths);
    }
    cc::Build::new().file("src/petsc/shim.c").includes(&includes).warnings(false).compile("condensate_shim");
    bindgen::builder()
        .header("src/petsc/shim.h")
        .clang_args(includes.iter().map(|path| format!("-I{}", path.display())))
        .allowlist_function("(Condensate|Petsc|Slepc|Vec|Mat|KSP|PC|EPS|ST|DM|IS).*")
        .allowlist_var("(PETSC|SLEPC)_(VERSION_.*|COMM_WORLD)|KSPConvergedReasons")
        .blocklist_type("MPI_(Comm|Datatype|Op)")
        .raw_line("use mpi::ffi::{MPI_Comm, MPI_Datatype, MPI_Op};")
        .prepend_enum_name(false)
        .layout_tests(false)
        .generate_comments(false)
        .generate()
        .expect("the PETSc and SLEPc headers can be parsed")
        .write_to_file(PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join("petsc.rs"))
        .expect("OUT_DIR is writable");
}
