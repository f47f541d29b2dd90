//! The bindings that `build.rs` generates from the installed headers.
#![allow(clippy::all, clippy::undocumented_unsafe_blocks, dead_code, improper_ctypes, nonstandard_style)]
#![allow(unnecessary_transmutes, unsafe_op_in_unsafe_fn)]

include!(concat!(env!("OUT_DIR"), "/petsc.rs"));
