//! The `osmgres` command. All of its code is in the library beside this file.

/// Geometry is many small, short-lived vectors on many threads, which this serves faster than libc.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    osmgres::cli::main()
}
