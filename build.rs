//! Lets Lua's C modules find the interpreter, which is linked into the binary.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    match std::env::var("CARGO_CFG_TARGET_VENDOR").as_deref() {
        Ok("apple") => println!("cargo::rustc-link-arg-bins=-Wl,-export_dynamic"),
        _ => println!("cargo::rustc-link-arg-bins=-Wl,--export-dynamic-symbol=lua*"),
    }
}
