//! Short, stable names for long things.

/// The first 64 bits of the SHA-256, in hexadecimal.
pub fn short(bytes: &[u8]) -> String {
    openssl::sha::sha256(bytes)[..8].iter().map(|byte| format!("{byte:02x}")).collect()
}
