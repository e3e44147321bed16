//! Valid compressed files that hold, as data, what looks like one of their members or frames.
//!
//! The reader searches a file for the starts of gzip members and zstd frames, in order to divide it
//! into *splits* that are decoded in parallel. It must not take such a look-alike for a real start.

use std::io::Write;

use crate::support::{Sandbox, compressed, gzip, things};

/// Lines that hardly compress, so that a few thousand make a split.
fn noisy_lines(name: &str) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    let line = |n| {
        let word: String = (0..200).map(|_| random.alphanumeric()).collect();
        format!("<a:{name}{n}> <a:p> \"{word}\" .\n")
    };
    (0..2000).map(line).collect::<String>().into()
}

/// A zstd frame that decoders must skip, with any bytes as its content.
fn skippable_frame(content: &[u8]) -> Vec<u8> {
    let magic_number = b"\x50\x2a\x4d\x18";
    [magic_number, &(content.len() as u32).to_le_bytes(), content].concat()
}

/// A gzip member with no text, and `content` in its header.
fn member_with_extra_field(content: &[u8]) -> Vec<u8> {
    let builder = flate2::GzBuilder::new().extra(content);
    builder.write(Vec::new(), flate2::Compression::none()).finish().unwrap()
}

/// Checks how the printed summary starts, when one process reads the file and when two tasks do.
#[track_caller]
fn assert_reads(file: &[u8], flags: &str, summary: &str) {
    let sandbox = Sandbox::with("dump", file);
    let job = format!("statix infer dump {flags}");
    let one_process = sandbox.ok(&job);
    assert!(one_process.starts_with(summary), "{one_process}");
    let job_in_steps = format!("{job} --work w");
    sandbox.run_steps(&job_in_steps, &["prepare", "read --task 1/2", "read --task 0/2", "merge"]);
    assert!(sandbox.ok(&job_in_steps).starts_with(summary));
}

#[test]
fn a_frame_in_a_skippable_frame_is_no_part_of_the_text() {
    let [first, second] = ["a", "b"].map(|name| compressed("zst", &noisy_lines(name)));
    let statements = compressed("zst", things("hidden", 3, "", "p").as_bytes());
    let notes = compressed("zst", "no statement\n".repeat(9000).as_bytes());
    let padding = vec![1; 300_000];
    for (hidden, after) in [(&statements, &b""[..]), (&notes, b""), (&notes, b"junk")] {
        let frame = &skippable_frame(&[&padding[..], hidden, after].concat())[..];
        for parts in [[&first, frame, &second], [frame, &first, &second]] {
            assert_reads(&parts.concat(), "--strict", "4,000 triples");
        }
    }
}

#[test]
fn a_gzip_member_within_another_is_no_member() {
    let hidden = gzip(things("hidden", 3, "", "p"));
    let [first, second] = ["a", "b"].map(|name| gzip(noisy_lines(name)));
    assert_reads(
        &[&first[..], &member_with_extra_field(&hidden), &second].concat(),
        "",
        "4,000 triples",
    );

    // A member without compression holds its text as it is, here with a member in a comment.
    let hidden = gzip("no statement\n".repeat(9000));
    let mut stored = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    stored.write_all(&[&noisy_lines("a")[..], b"# ", &hidden, b"\n"].concat()).unwrap();
    assert_reads(&[stored.finish().unwrap(), second].concat(), "", "4,000 triples");
}
