//! Flags and durations as Go programs take them.

use std::ffi::OsString;

use jiff::SignedDuration;

/// Gives each flag two dashes, and joins it to its value, which may itself start with a dash.
pub fn respell(command: &clap::Command, arguments: Vec<OsString>) -> Vec<OsString> {
    let needs_value =
        |name: &str| command.get_arguments().any(|flag| flag.get_long() == Some(name) && !flag.is_require_equals_set());
    let mut respelled = Vec::new();
    let mut arguments = arguments.into_iter();
    while let Some(argument) = arguments.next() {
        let text = argument.to_string_lossy().into_owned();
        if text == "--" {
            respelled.push(argument);
            break;
        }
        if !text.starts_with('-') || text == "-" || text == "-h" {
            respelled.push(argument);
            continue;
        }
        let mut flag = OsString::from(if text.starts_with("--") { "" } else { "-" });
        flag.push(argument);
        if needs_value(text.trim_start_matches('-'))
            && let Some(value) = arguments.next()
        {
            flag.push("=");
            flag.push(value);
        }
        respelled.push(flag);
    }
    respelled.extend(arguments);
    respelled
}

/// Reads what follows the `=` of a switch.
pub fn boolean(text: &str) -> Result<bool, &'static str> {
    match text {
        "1" | "t" | "T" | "true" | "TRUE" | "True" => Ok(true),
        "0" | "f" | "F" | "false" | "FALSE" | "False" => Ok(false),
        _ => Err("give true or false"),
    }
}

/// Reads a duration such as `1h30m`, in seconds.
pub fn seconds(text: &str) -> Result<i64, &'static str> {
    let duration = if text == "0" { Some(SignedDuration::ZERO) } else { text.parse().ok() };
    let duration = duration.filter(|duration| !duration.is_negative());
    duration.map(|duration| duration.as_secs()).ok_or("give a duration such as 90s, 5m or 1h30m")
}
