//! Lua's errors as text.

use mlua::Error;

/// An error's own words, without the traceback and the prefixes that it has gathered.
pub fn innermost_message(error: &Error) -> String {
    match error {
        Error::CallbackError { cause, .. } => innermost_message(cause),
        Error::RuntimeError(message) | Error::SyntaxError { message, .. } => message.clone(),
        other => other.to_string(),
    }
}
