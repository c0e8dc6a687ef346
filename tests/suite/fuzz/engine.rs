//! Mutates inputs, and watches a parser for panics and hangs.

use std::collections::BTreeSet;
use std::os::unix::fs::FileExt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fastrand::Rng;

/// Mutations that copy can double an input each time.
const MAX_INPUT_BYTES: usize = 32 << 10;
const MAX_CORPUS: usize = 500;
const QUICK_INPUTS: u64 = 1500;
const QUICK_SEED: u64 = 7;
const MAX_FINDINGS: usize = 20;
/// An input takes milliseconds, so even on a busy machine only a hang takes this long.
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// What one parser is fed with.
pub struct Target {
    pub name: &'static str,
    /// Good inputs to start from.
    pub seeds: Vec<Vec<u8>>,
    /// Pieces that mean something to the parser, which mutations put in.
    pub words: Vec<Vec<u8>>,
}

/// The input that the parser is working on.
struct Attempt {
    input: Vec<u8>,
    started: Instant,
}

impl Target {
    /// Fails if `accepts` panics or hangs on any input. It tells whether the input was good.
    pub fn fuzz(self, accepts: impl Fn(&[u8]) -> bool + Send + 'static) {
        let name = self.name;
        let current = Arc::new(Mutex::new(None));
        let shared = current.clone();
        let thread = std::thread::spawn(move || self.feed(accepts, &shared));
        while !thread.is_finished() {
            std::thread::sleep(Duration::from_millis(50));
            if let Some(attempt) = &*current.lock().unwrap()
                && attempt.started.elapsed() > TIME_LIMIT
            {
                panic!("{name} hangs on {}", save(name, "hang", &attempt.input).display());
            }
        }
        thread.join().unwrap_or_else(|panic| resume_unwind(panic));
    }

    fn feed(&self, accepts: impl Fn(&[u8]) -> bool, current: &Mutex<Option<Attempt>>) {
        let name = self.name;
        for (index, seed) in self.seeds.iter().enumerate() {
            assert!(accepts(seed), "{name} refuses seed {index}");
        }
        let duration =
            std::env::var("OSMGRES_FUZZ_SECONDS").ok().map(|text| Duration::from_secs(text.parse().unwrap()));
        let mut rng = if duration.is_some() { Rng::new() } else { Rng::with_seed(QUICK_SEED) };
        let start = Instant::now();
        let is_over = |inputs: u64| duration.map_or(inputs >= QUICK_INPUTS, |duration| start.elapsed() >= duration);

        let mut corpus = self.seeds.clone();
        let mut findings = BTreeSet::new();
        let mut inputs = 0;
        let mut accepted = 0;
        while !is_over(inputs) && findings.len() < MAX_FINDINGS {
            let input = self.next_input(&corpus, &mut rng);
            inputs += 1;
            *current.lock().unwrap() = Some(Attempt { input: input.clone(), started: Instant::now() });
            match catch_unwind(AssertUnwindSafe(|| accepts(&input))) {
                Ok(false) => {}
                // What is still good after a mutation is mutated further.
                Ok(true) => {
                    accepted += 1;
                    if corpus.len() > MAX_CORPUS {
                        corpus.swap_remove(rng.usize(self.seeds.len()..corpus.len()));
                    }
                    corpus.push(input);
                }
                Err(_) => {
                    let path = save(name, &findings.len().to_string(), &input);
                    eprintln!("{name} panics on {}", path.display());
                    findings.insert(path);
                }
            }
        }
        println!("{name}: {inputs} inputs, {accepted} accepted");
        assert!(findings.is_empty(), "{name} panics on {findings:?}");
        assert!(0 < accepted && accepted < inputs, "the mutations must give both good and bad input");
    }

    fn next_input(&self, corpus: &[Vec<u8>], rng: &mut Rng) -> Vec<u8> {
        let mut input = corpus[rng.usize(..corpus.len())].clone();
        for _ in 0..rng.usize(1..4) {
            let word = &self.words[rng.usize(..self.words.len())];
            mutate(&mut input, word, rng);
        }
        input.truncate(MAX_INPUT_BYTES);
        input
    }
}

fn mutate(input: &mut Vec<u8>, word: &[u8], rng: &mut Rng) {
    let at = rng.usize(..=input.len());
    let mut end = at + (1 << rng.usize(..7));
    let replacement = match rng.u8(..9) {
        0 => Vec::new(),
        1 => input[at..end.min(input.len())].repeat(rng.usize(2..5)),
        2 => word.to_vec(),
        3 => {
            end = at;
            word.to_vec()
        }
        // This keeps the offsets in a binary file right.
        4 => {
            end = at + word.len();
            word.to_vec()
        }
        5 => return copy_a_line(input, rng),
        6 => {
            end = at + 1;
            vec![input.get(at).unwrap_or(&0) ^ 1 << rng.u8(..8)]
        }
        _ => {
            end = at + 1;
            vec![rng.u8(..)]
        }
    };
    input.splice(at..end.min(input.len()), replacement);
}

/// Whole lines keep much of a text's structure.
fn copy_a_line(input: &mut Vec<u8>, rng: &mut Rng) {
    let mut lines: Vec<&[u8]> = input.split_inclusive(|&byte| byte == b'\n').collect();
    lines.push(b"");
    let from = rng.usize(..lines.len());
    let to = rng.usize(..lines.len());
    lines[to] = lines[from];
    *input = lines.concat();
}

fn save(target: &str, label: &str, input: &[u8]) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("fuzz-{target}-{label}"));
    std::fs::write(&path, input).unwrap();
    path
}

/// Gives a file new content. Emptying it first, as `fs::write` does, makes some file systems wait for the disk.
pub fn overwrite(path: &Path, content: &[u8]) {
    let file = std::fs::File::options().write(true).create(true).truncate(false).open(path).unwrap();
    file.write_all_at(content, 0).unwrap();
    file.set_len(content.len() as u64).unwrap();
}

/// Words for a text format.
pub fn text_words(words: &[&str]) -> Vec<Vec<u8>> {
    words.iter().map(|word| word.as_bytes().to_vec()).collect()
}

/// Words for a binary format: extreme numbers, of fixed and of variable length.
pub fn number_words() -> Vec<Vec<u8>> {
    vec![
        vec![0],
        vec![0; 4],
        vec![0x80],
        vec![0xff; 4],
        vec![0xff; 8],
        vec![0xff; 9],
        vec![0xff, 0xff, 0xff, 0xff, 0x0f],
        vec![0xfe, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1],
        vec![0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1],
    ]
}
