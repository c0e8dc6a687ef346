//! A web server on loopback, which answers as a test tells it to.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

/// Returns its address. `answer` gets the path and the lower-cased headers, and returns the whole response.
pub fn serve(answer: impl Fn(&str, &[String]) -> Vec<u8> + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines: Vec<_> =
                BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
            if let Some(path) = lines.first().and_then(|line| line.split(' ').nth(1)) {
                let _ =
                    stream.write_all(&answer(path, &lines.iter().map(|line| line.to_lowercase()).collect::<Vec<_>>()));
            }
        }
    });
    url
}

pub fn response(status: u16, headers: &str, body: &[u8]) -> Vec<u8> {
    [
        format!("HTTP/1.1 {status} Test\r\nConnection: close\r\nContent-Length: {}\r\n{headers}\r\n", body.len())
            .as_bytes(),
        body,
    ]
    .concat()
}

/// The first of these folders that has the file.
pub fn file(folders: &[String], path: &str) -> Vec<u8> {
    let found = folders.iter().find_map(|folder| std::fs::read(format!("{folder}{path}")).ok());
    found.map_or(response(404, "", b""), |body| response(200, "", &body))
}
