//! Short, stable names for long things.

/// The first 64 bits of the SHA-256.
pub fn number(bytes: &[u8]) -> u64 {
    let digest = openssl::sha::sha256(bytes);
    u64::from_be_bytes(std::array::from_fn(|index| digest[index]))
}

/// The same in hexadecimal.
pub fn short(bytes: &[u8]) -> String {
    format!("{:016x}", number(bytes))
}
